//! The file: making it and opening it.

use std::cell::{OnceCell, RefCell};
use std::path::Path;
use std::time::{Duration, SystemTime};

use p25scm_draft::Draft;
use p25scm_otar::Revision;
use p25scm_p25::KeyId;
use p25scm_p25::kmm::Rsi;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};

use crate::OperatorRole;
use crate::audit::{AuditKey, Entry};
use crate::error::{Error, Result, require};
use crate::keys::check_tek_id;
use crate::migrations::FORMAT;
use crate::names::checked_name;
use crate::operators::Actor;
use crate::sql::rsi_at;
use crate::vault::{Lock, Vault};

/// `PKMF`, in SQLite's header.
const APPLICATION_ID: i32 = 0x504B_4D46;

/// How long a call waits for another process to finish its transaction.
pub(crate) const LOCK_WAIT: Duration = Duration::from_secs(120);

/// What a new facility starts with.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The facility's own radio set identifier (RSI).
    pub rsi: Rsi,
    /// Days in a crypto period.
    pub period_days: u16,
    /// The first ID of a generated TEK. Facilities that share keys start far apart.
    pub first_kid: KeyId,
}

impl Setup {
    /// The setup of a facility with periods of 30 days, and key IDs from 1.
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
    pub(crate) db: Connection,
    pub(crate) vault: Vault,
    /// The salt that the database's password had when the vault was opened.
    pub(crate) salt: [u8; 16],
    pub(crate) rsi: Rsi,
    pub(crate) revision: Revision,
    pub(crate) actor: RefCell<Actor>,
    pub(crate) audit_key: OnceCell<AuditKey>,
    time: Option<i64>,
}

impl Kmf {
    /// Makes the file, readable by its owner only. It must not exist.
    pub fn create(path: &Path, password: &str, setup: Setup) -> Result<Self> {
        Self::create_with(path, password, setup, |_| Ok(()))
    }

    /// Makes the file of a facility with a [name](Self::set_name). The file must not exist, and is
    /// readable by its owner only.
    pub fn create_named(path: &Path, password: &str, setup: Setup, name: &str) -> Result<Self> {
        Self::create_with(path, password, setup, |kmf| kmf.set_name(name))
    }

    fn create_with(
        path: &Path,
        password: &str,
        setup: Setup,
        finish: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<Self> {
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
            let kmf = Self::new(connect(draft)?, vault, lock.salt, rsi);
            kmf.make_tables(|| {
                kmf.db
                    .pragma_update(None, "application_id", APPLICATION_ID)?;
                kmf.execute(
                    "INSERT INTO facility (id, rsi, period_days, period_start, active_keyset, next_kid,
                                           salt, memory_kib, passes, master_key)
                     VALUES (1, ?, ?, ?, 1, ?, ?, ?, ?, ?)",
                    params![
                        rsi.get(),
                        period_days,
                        kmf.now(),
                        first_kid.0,
                        lock.salt,
                        lock.memory_kib,
                        lock.passes,
                        lock.secret
                    ],
                )?;
                kmf.start_audit_chain()?;
                let event = format!("facility created with RSI {rsi}");
                kmf.record(Entry::new("facility.created", event).with("rsi", rsi.get()))?;
                finish(&kmf)
            })?;
            Ok(kmf)
        })?;
        Ok(Self {
            db: connect(path)?,
            ..kmf
        })
    }

    /// Opens the file with the database's own password, which gives every right. A file of an
    /// earlier format is migrated.
    pub fn open(path: &Path, password: &str) -> Result<Self> {
        Self::open_with(path, |_, _, lock| Vault::unlock(lock, password))
    }

    /// `unlock` finds the master key, from the file, its format and the lock of its own password.
    pub(crate) fn open_with(
        path: &Path,
        unlock: impl FnOnce(&Connection, i64, &Lock) -> Result<Vault>,
    ) -> Result<Self> {
        let db = connect(path)?;
        let version = version_of(&db, path)?;
        let (lock, rsi) = db.query_row(
            "SELECT salt, memory_kib, passes, master_key, rsi FROM facility",
            [],
            |row| Ok((Lock::from_row(row)?, rsi_at(row, 4)?)),
        )?;
        let vault = unlock(&db, version, &lock)?;
        let kmf = Self::new(db, vault, lock.salt, rsi);
        if version < FORMAT as i64 {
            kmf.migrate()?;
        }
        Ok(kmf)
    }

    pub(crate) fn new(db: Connection, vault: Vault, salt: [u8; 16], rsi: Rsi) -> Self {
        Self {
            db,
            vault,
            salt,
            rsi,
            revision: Revision::default(),
            actor: RefCell::default(),
            audit_key: OnceCell::new(),
            time: None,
        }
    }

    /// The facility's name, which is empty until [`set_name`](Self::set_name) gives it one.
    pub fn name(&self) -> Result<String> {
        self.value("SELECT name FROM facility", [])
    }

    /// Names the facility. The name heads its reports, and starts the names of new UKEKs.
    pub fn set_name(&self, name: &str) -> Result<()> {
        let name = checked_name("facility name", name)?;
        self.change(OperatorRole::Officer, || {
            let sql = "UPDATE facility SET name = ?1 WHERE name != ?1";
            if self.execute(sql, [&name])? == 0 {
                return Ok(());
            }
            let entry = Entry::new("facility.named", format!("facility named \"{name}\""));
            self.record(entry.with("name", &*name))
        })
    }

    /// The facility's own radio set identifier (RSI).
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
}

fn connect(path: &Path) -> Result<Connection> {
    connect_within(path, LOCK_WAIT)
}

/// Opens a connection that waits for another process's lock for at most `patience`.
pub(crate) fn connect_within(path: &Path, patience: Duration) -> Result<Connection> {
    // SQLite names no cause when it cannot open a file, and would read "file:" as a URI.
    let real = path.canonicalize().map_err(Error::file(path))?;
    let db = Connection::open_with_flags(
        real,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    db.busy_timeout(patience)?;
    db.set_prepared_statement_cache_capacity(256);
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

/// The format of the database. Fails unless this program can read that format.
fn version_of(db: &Connection, path: &Path) -> Result<i64> {
    let pragma = |name| db.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    require!(
        pragma("application_id")? == i64::from(APPLICATION_ID),
        "{} is no KMF database",
        path.display()
    );
    let version = pragma("user_version")?;
    require!(
        version <= FORMAT as i64,
        "{} was written by a later version of p25scm",
        path.display()
    );
    Ok(version)
}

/// Checks the database at `path`, and copies it into `draft` without migrating it.
pub(crate) fn copy(path: &Path, draft: &Path) -> Result<()> {
    let db = connect(path)?;
    version_of(&db, path)?;
    check_integrity(&db, path)?;
    Ok(db.execute("VACUUM INTO ?", [name_of(draft)?]).map(drop)?)
}

/// SQLite's check of its own pages and indexes. An error names `path`.
pub(crate) fn check_integrity(db: &Connection, path: &Path) -> Result<()> {
    let verdict: String = db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    require!(verdict == "ok", "{} is damaged: {verdict}", path.display());
    Ok(())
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
