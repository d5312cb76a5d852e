//! The file: making, opening and migrating it, and transactions.

use std::path::Path;
use std::time::{Duration, SystemTime};

use p25scm_draft::Draft;
use p25scm_otar::Revision;
use p25scm_p25::KeyId;
use p25scm_p25::kmm::Rsi;
use rusqlite::types::FromSql;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, Params, Row, params};

use crate::error::{Error, Result, require};
use crate::keys::check_tek_id;
use crate::vault::{Lock, Vault};

/// `PKMF`, in SQLite's header.
const APPLICATION_ID: i32 = 0x504B_4D46;

/// `user_version` counts those that have run. A released one is never edited.
const MIGRATIONS: &[&str] = &[
    include_str!("migrations/1.sql"),
    include_str!("migrations/2.sql"),
];

/// What a new facility starts with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Its own RSI.
    pub rsi: Rsi,
    /// Days in a crypto period.
    pub period_days: u16,
    /// The first ID of a generated TEK. Facilities that share keys start far apart.
    pub first_kid: KeyId,
}

impl Setup {
    /// With periods of 30 days, and key IDs from 1.
    pub fn new(rsi: Rsi) -> Self {
        Self {
            rsi,
            period_days: 30,
            first_kid: KeyId(1),
        }
    }
}

/// An open facility. Several processes may have the same one open.
pub struct Kmf {
    db: Connection,
    pub(crate) vault: Vault,
    /// That of the password with which the vault was opened.
    pub(crate) salt: [u8; 16],
    pub(crate) rsi: Rsi,
    pub(crate) revision: Revision,
    time: Option<i64>,
}

impl Kmf {
    /// Makes the file, readable by its owner only. It must not exist.
    pub fn create(path: &Path, password: &str, setup: Setup) -> Result<Self> {
        let Setup {
            rsi,
            period_days,
            first_kid,
        } = setup;
        require!(
            (1..=Rsi::DEFAULT_KMF.get()).contains(&rsi.get()),
            "a KMF's RSI is from 1 to 9999999"
        );
        require!(period_days > 0, "a crypto period has at least one day");
        check_tek_id(first_kid)?;
        let vault = Vault::random()?;
        let lock = vault.lock(password)?;
        let kmf = create_whole(path, |draft| {
            let kmf = Self {
                db: connect(draft)?,
                vault,
                salt: lock.salt,
                rsi,
                revision: Revision::default(),
                time: None,
            };
            kmf.atomically(|| {
                kmf.db
                    .pragma_update(None, "application_id", APPLICATION_ID)?;
                kmf.migrate()?;
                kmf.execute(
                    "INSERT INTO facility VALUES (1, ?, ?, ?, 1, ?, ?, ?, ?, ?)",
                    params![
                        rsi.get(),
                        period_days,
                        kmf.now(),
                        first_kid.0,
                        lock.salt,
                        lock.memory_kib,
                        lock.passes,
                        lock.master_key
                    ],
                )?;
                kmf.record(format_args!("facility created with RSI {rsi}"))
            })?;
            Ok(kmf)
        })?;
        Ok(Self {
            db: connect(path)?,
            ..kmf
        })
    }

    /// Opens the file, and brings one of an earlier version up to date.
    pub fn open(path: &Path, password: &str) -> Result<Self> {
        let db = connect(path)?;
        let version = version_of(&db, path)?;
        let (rsi, lock) = db.query_row(
            "SELECT rsi, salt, memory_kib, passes, master_key FROM facility",
            [],
            |row| {
                let lock = Lock {
                    salt: row.get(1)?,
                    memory_kib: row.get(2)?,
                    passes: row.get(3)?,
                    master_key: row.get(4)?,
                };
                Ok((rsi_at(row, 0)?, lock))
            },
        )?;
        let kmf = Self {
            db,
            vault: Vault::unlock(&lock, password)?,
            salt: lock.salt,
            rsi,
            revision: Revision::default(),
            time: None,
        };
        if version < MIGRATIONS.len() as i64 {
            kmf.atomically(|| kmf.migrate())?;
        }
        Ok(kmf)
    }

    /// Its own RSI.
    pub fn rsi(&self) -> Rsi {
        self.rsi
    }

    /// How the MAC keys of new messages are derived. It is not stored.
    pub fn set_revision(&mut self, revision: Revision) {
        self.revision = revision;
    }

    /// Stops the facility's clock at `time`, or with none lets it follow the system's.
    pub fn set_time(&mut self, time: Option<i64>) {
        self.time = time;
    }

    /// The facility's clock.
    pub fn now(&self) -> i64 {
        let system = || {
            SystemTime::UNIX_EPOCH
                .elapsed()
                .map_or(0, |time| time.as_secs() as i64)
        };
        self.time.unwrap_or_else(system)
    }

    /// Runs `work`, and keeps all of its changes or none. Calls may nest.
    pub fn atomically<T, E: From<Error>>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let (begin, keep, undo) = match self.db.is_autocommit() {
            true => ("BEGIN IMMEDIATE", "COMMIT", "ROLLBACK"),
            false => (
                "SAVEPOINT step",
                "RELEASE step",
                "ROLLBACK TO step; RELEASE step",
            ),
        };
        self.execute(begin, [])?;
        let outcome = work().and_then(|value| Ok(self.execute(keep, []).map(|_| value)?));
        // SQLite may have rolled back already, and the first error is the one to report.
        outcome.inspect_err(|_| drop(self.db.execute_batch(undo)))
    }

    fn migrate(&self) -> Result<()> {
        let done = self
            .db
            .pragma_query_value(None, "user_version", |row| row.get(0))?;
        for migration in MIGRATIONS.iter().skip(done) {
            self.db.execute_batch(migration)?;
        }
        Ok(self
            .db
            .pragma_update(None, "user_version", MIGRATIONS.len())?)
    }

    /// Returns how many rows changed.
    pub(crate) fn execute(&self, sql: &str, values: impl Params) -> Result<usize> {
        Ok(self.db.prepare_cached(sql)?.execute(values)?)
    }

    /// Returns the new row's ID.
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

    /// The same, for a row that must be there.
    pub(crate) fn value<T: FromSql>(&self, sql: &str, values: impl Params) -> Result<T> {
        self.find(sql, values)?
            .ok_or(rusqlite::Error::QueryReturnedNoRows.into())
    }

    pub(crate) fn column<T: FromSql>(&self, sql: &str, values: impl Params) -> Result<Vec<T>> {
        self.rows(sql, values, |row| row.get(0))
    }
}

pub(crate) fn rsi_at(row: &Row<'_>, column: usize) -> rusqlite::Result<Rsi> {
    let number: u32 = row.get(column)?;
    Rsi::new(number).ok_or(rusqlite::Error::IntegralValueOutOfRange(
        column,
        number.into(),
    ))
}

fn connect(path: &Path) -> Result<Connection> {
    // SQLite names no cause when it cannot open a file, and would read "file:" as a URI.
    let real = path.canonicalize().map_err(Error::file(path))?;
    let db = Connection::open_with_flags(
        real,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    db.busy_timeout(Duration::from_secs(120))?;
    db.set_prepared_statement_cache_capacity(128);
    // EXTRA also syncs the journal's removal, without which a power cut could undo a commit.
    let pragmas = "PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;
                   PRAGMA trusted_schema = OFF; PRAGMA cache_size = -16384; SELECT count(*) FROM sqlite_schema";
    let outcome = pragmas
        .split(';')
        .try_for_each(|sql| db.query_row(sql, [], |_| Ok(())).optional().map(drop));
    let foreign = outcome
        .as_ref()
        .is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::NotADatabase));
    require!(!foreign, "{} is no KMF database", path.display());
    Ok(outcome.map(|()| db)?)
}

/// It fails unless this program can read the file.
fn version_of(db: &Connection, path: &Path) -> Result<i64> {
    let pragma = |name| db.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    require!(
        pragma("application_id")? == APPLICATION_ID.into(),
        "{} is no KMF database",
        path.display()
    );
    let version = pragma("user_version")?;
    require!(
        version <= MIGRATIONS.len() as i64,
        "{} was written by a later version of p25scm",
        path.display()
    );
    Ok(version)
}

/// Fills `draft` with the sound database at `path`, which stays as it is, in whatever format.
pub(crate) fn copy(path: &Path, draft: &Path) -> Result<()> {
    let db = connect(path)?;
    version_of(&db, path)?;
    let verdict: String = db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    require!(verdict == "ok", "{} is damaged: {verdict}", path.display());
    Ok(db.execute("VACUUM INTO ?", [name_of(draft)?]).map(drop)?)
}

pub(crate) fn name_of(path: &Path) -> Result<&str> {
    (path.to_str()).ok_or_else(|| Error::Invalid(format!("{path:?} is not valid Unicode")))
}

/// Has `write` fill a private draft, which takes the name `path` only when it is whole.
pub(crate) fn create_whole<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    require!(
        !path.exists(),
        "{} exists already, and was left as it is",
        path.display()
    );
    let draft = Draft::new(path).map_err(Error::file(path))?;
    let value = write(draft.path())?;
    draft.create().map(|()| value).map_err(Error::file(path))
}
