-- Times are seconds since 1970, in UTC.

CREATE TABLE facility (
    id            INTEGER PRIMARY KEY CHECK (id = 1),
    rsi           INTEGER NOT NULL,
    period_days   INTEGER NOT NULL CHECK (period_days > 0),
    period_start  INTEGER NOT NULL,
    active_keyset INTEGER NOT NULL CHECK (active_keyset IN (1, 2)),
    next_kid      INTEGER NOT NULL,
    -- Argon2id's inputs, and the master key under its output.
    salt          BLOB NOT NULL,
    memory_kib    INTEGER NOT NULL,
    passes        INTEGER NOT NULL,
    master_key    BLOB NOT NULL
) STRICT;

-- No key is ever deleted. A TEK has no unit, and its SLN is its CKR.
CREATE TABLE keys (
    id      INTEGER PRIMARY KEY,
    unit    INTEGER REFERENCES units,
    keyset  INTEGER NOT NULL,
    sln     INTEGER NOT NULL,
    algid   INTEGER NOT NULL,
    kid     INTEGER NOT NULL,
    -- A TEK that is in its CKR now.
    current INTEGER NOT NULL DEFAULT 0,
    -- A TEK that has been active.
    used    INTEGER NOT NULL DEFAULT 0,
    -- A KEK that other units have too.
    shop    INTEGER NOT NULL DEFAULT 0,
    sealed  BLOB NOT NULL
) STRICT;
CREATE INDEX keys_by_kid ON keys (kid);
CREATE UNIQUE INDEX tek_ids ON keys (kid) WHERE unit IS NULL;
CREATE UNIQUE INDEX current_teks ON keys (sln, keyset) WHERE current;

CREATE TABLE units (
    id         INTEGER PRIMARY KEY,
    name       TEXT NOT NULL UNIQUE COLLATE NOCASE,
    rsi        INTEGER NOT NULL UNIQUE,
    serial     TEXT NOT NULL UNIQUE COLLATE NOCASE,
    ukek       INTEGER REFERENCES keys,
    next_ukek  INTEGER REFERENCES keys,
    -- The last message number given out. It only grows; its low 16 bits are sent.
    number     INTEGER NOT NULL DEFAULT 0,
    -- The temporary TEK of the messages in the outbox, sealed.
    session    BLOB,
    -- The active keyset, if the unit has confirmed it.
    keyset     INTEGER,
    locked_out INTEGER NOT NULL DEFAULT 0,
    inhibited  INTEGER,
    zeroize    TEXT CHECK (zeroize IN ('ordered', 'done')),
    -- PEM. With it, a request that has no MAC must be signed.
    public_key TEXT,
    -- Where and when the unit last proved itself.
    address    TEXT,
    heard      INTEGER,
    trouble    TEXT
) STRICT;
CREATE INDEX units_by_session_kid ON units (id % 4096);

CREATE TABLE ckrs (
    number   INTEGER PRIMARY KEY,
    name     TEXT NOT NULL UNIQUE COLLATE NOCASE,
    algid    INTEGER NOT NULL,
    -- Its keys come from elsewhere, so no period renews them.
    imported INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE unit_groups (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE COLLATE NOCASE
) STRICT;

CREATE TABLE members (
    unit       INTEGER NOT NULL REFERENCES units,
    unit_group INTEGER NOT NULL REFERENCES unit_groups,
    PRIMARY KEY (unit, unit_group)
) STRICT, WITHOUT ROWID;
CREATE INDEX members_by_group ON members (unit_group);

CREATE TABLE group_ckrs (
    unit_group INTEGER NOT NULL REFERENCES unit_groups,
    ckr        INTEGER NOT NULL REFERENCES ckrs,
    PRIMARY KEY (unit_group, ckr)
) STRICT, WITHOUT ROWID;

CREATE TABLE unit_ckrs (
    unit INTEGER NOT NULL REFERENCES units,
    ckr  INTEGER NOT NULL REFERENCES ckrs,
    PRIMARY KEY (unit, ckr)
) STRICT, WITHOUT ROWID;

-- Every TEK that was ever put into a message for a unit.
CREATE TABLE holdings (
    unit  INTEGER NOT NULL REFERENCES units,
    tek   INTEGER NOT NULL REFERENCES keys,
    state TEXT NOT NULL CHECK (state IN ('maybe', 'held', 'gone')),
    PRIMARY KEY (unit, tek)
) STRICT, WITHOUT ROWID;

-- Messages that are not yet acknowledged. A retry sends the same octets.
CREATE TABLE outbox (
    unit       INTEGER NOT NULL REFERENCES units,
    number     INTEGER NOT NULL,
    -- For a Warm-Start, the UKEK that it is under.
    warm_start INTEGER REFERENCES keys,
    datagram   BLOB NOT NULL,
    PRIMARY KEY (unit, number)
) STRICT, WITHOUT ROWID;

CREATE TABLE audit (
    id    INTEGER PRIMARY KEY,
    time  INTEGER NOT NULL,
    event TEXT NOT NULL
) STRICT;
CREATE TRIGGER audit_is_not_changed BEFORE UPDATE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
CREATE TRIGGER audit_is_not_cut BEFORE DELETE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
CREATE TRIGGER audit_is_not_replaced BEFORE INSERT ON audit WHEN NEW.id IN (SELECT id FROM audit)
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
