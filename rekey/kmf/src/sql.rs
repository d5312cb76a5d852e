//! Transactions, and short forms of SQLite's calls.

use p25scm_p25::Ckr;
use p25scm_p25::kmm::Rsi;
use rusqlite::types::FromSql;
use rusqlite::{OptionalExtension, Params, Row};

use crate::error::{Error, Result};
use crate::{Kmf, OperatorRole};

impl Kmf {
    /// Runs `work`, and keeps all of its changes or none. Calls may nest.
    pub fn atomically<T, E: From<Error>>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let is_outermost = self.db.is_autocommit();
        let (begin, keep, undo) = self.transaction_steps();
        self.execute(begin, [])?;
        let outcome = work().and_then(|value| {
            if is_outermost {
                self.refresh_needs()?;
            }
            self.execute(keep, [])?;
            Ok(value)
        });
        // SQLite may have rolled back already, and the first error is the one to report.
        outcome.inspect_err(|_| drop(self.db.execute_batch(undo)))
    }

    /// Runs `work` and returns its result, but keeps none of its changes. This is a dry run.
    pub fn rehearse<T, E: From<Error>>(&self, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
        let (begin, _, undo) = self.transaction_steps();
        self.execute(begin, [])?;
        let outcome = work();
        let undone = self.db.execute_batch(undo).map_err(Error::from);
        outcome.and_then(|value| Ok(undone.map(|()| value)?))
    }

    /// The statements that begin, keep and undo a transaction, or a step within one.
    fn transaction_steps(&self) -> (&'static str, &'static str, &'static str) {
        match self.db.is_autocommit() {
            true => ("BEGIN IMMEDIATE", "COMMIT", "ROLLBACK"),
            false => (
                "SAVEPOINT step",
                "RELEASE step",
                "ROLLBACK TO step; RELEASE step",
            ),
        }
    }

    /// A transaction that only an operator of at least `role` may make.
    pub(crate) fn change<T>(
        &self,
        role: OperatorRole,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.atomically(|| self.permit(role).and_then(|()| work()))
    }

    /// Gives `work`, which must not write, one consistent view. It takes no write lock.
    pub(crate) fn reading<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let permitted = || self.permit(OperatorRole::Viewer).and_then(|()| work());
        if !self.db.is_autocommit() {
            self.refresh_needs()?;
            return permitted();
        }
        self.execute("BEGIN DEFERRED", [])?;
        let outcome = permitted();
        // Nothing was written, so nothing is lost if SQLite has ended the transaction itself.
        drop(self.db.execute_batch("ROLLBACK"));
        outcome
    }

    /// Runs a statement, and returns how many rows changed.
    pub(crate) fn execute(&self, sql: &str, values: impl Params) -> Result<usize> {
        Ok(self.db.prepare_cached(sql)?.execute(values)?)
    }

    /// Inserts a row, and returns its ID.
    pub(crate) fn insert(&self, sql: &str, values: impl Params) -> Result<i64> {
        Ok(self.db.prepare_cached(sql)?.insert(values)?)
    }

    pub(crate) fn row<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnOnce(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        Ok(self
            .db
            .prepare_cached(sql)?
            .query_row(values, read)
            .optional()?)
    }

    pub(crate) fn rows<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        Ok(self
            .db
            .prepare_cached(sql)?
            .query_map(values, read)?
            .collect::<Result<_, _>>()?)
    }

    /// The first column of the first row.
    pub(crate) fn find<T: FromSql>(&self, sql: &str, values: impl Params) -> Result<Option<T>> {
        self.row(sql, values, |row| row.get(0))
    }

    /// The first column of the first row, which must be there.
    pub(crate) fn value<T: FromSql>(&self, sql: &str, values: impl Params) -> Result<T> {
        self.find(sql, values)?
            .ok_or(rusqlite::Error::QueryReturnedNoRows.into())
    }

    pub(crate) fn column<T: FromSql>(&self, sql: &str, values: impl Params) -> Result<Vec<T>> {
        self.rows(sql, values, |row| row.get(0))
    }

    pub(crate) fn ckr_column(&self, sql: &str, values: impl Params) -> Result<Vec<Ckr>> {
        self.rows(sql, values, |row| row.get(0).map(Ckr))
    }
}

pub(crate) fn rsi_at(row: &Row<'_>, column: usize) -> rusqlite::Result<Rsi> {
    let number: u32 = row.get(column)?;
    Rsi::new(number).ok_or(rusqlite::Error::IntegralValueOutOfRange(
        column,
        number.into(),
    ))
}
