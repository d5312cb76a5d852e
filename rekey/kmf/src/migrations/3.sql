-- It runs with foreign keys off, because it rebuilds `units`. `mod.rs` then seals the audit log.

ALTER TABLE facility ADD COLUMN name TEXT NOT NULL DEFAULT '';
-- For every period: the hour (UTC) of its changeover, and the share of units that must be ready.
ALTER TABLE facility ADD COLUMN changeover_hour INTEGER CHECK (changeover_hour BETWEEN 0 AND 23);
ALTER TABLE facility ADD COLUMN ready_percent INTEGER NOT NULL DEFAULT 0;
-- For the next changeover alone, in place of the calendar.
ALTER TABLE facility ADD COLUMN scheduled_time INTEGER;
ALTER TABLE facility ADD COLUMN scheduled_percent INTEGER;
-- While compromised keys are replaced in stages: the share of units that each stage waits for.
ALTER TABLE facility ADD COLUMN staged_percent INTEGER;
-- How many restores of this facility were known when this file was restored.
ALTER TABLE facility ADD COLUMN restores INTEGER NOT NULL DEFAULT 0;
-- The private key that signs notices, as sealed PEM.
ALTER TABLE facility ADD COLUMN signing_kid INTEGER;
ALTER TABLE facility ADD COLUMN signing_key BLOB;
-- The sealed key of the audit log's MACs; the number and MAC of the last entry; a MAC of those two.
ALTER TABLE facility ADD COLUMN audit_key BLOB NOT NULL DEFAULT x'';
ALTER TABLE facility ADD COLUMN audit_last INTEGER NOT NULL DEFAULT 0;
ALTER TABLE facility ADD COLUMN audit_mac BLOB NOT NULL DEFAULT x'';
ALTER TABLE facility ADD COLUMN audit_head BLOB NOT NULL DEFAULT x'';

ALTER TABLE keys ADD COLUMN name TEXT NOT NULL DEFAULT '';
-- A TEK that came from elsewhere.
ALTER TABLE keys ADD COLUMN imported INTEGER NOT NULL DEFAULT 0;
-- A TEK that a lost unit may hold, or a UKEK that may have wrapped such a TEK.
ALTER TABLE keys ADD COLUMN compromised INTEGER NOT NULL DEFAULT 0;
-- When it was stored, first became active, and left its CKR. Earlier formats kept none of these.
ALTER TABLE keys ADD COLUMN created INTEGER;
ALTER TABLE keys ADD COLUMN activated INTEGER;
ALTER TABLE keys ADD COLUMN retired INTEGER;
-- When `sealed` was emptied. The row stays, so that its key ID is not given out again.
ALTER TABLE keys ADD COLUMN destroyed INTEGER;
UPDATE keys SET name = 'UKEK ' || substr('000' || id, -max(4, length(id))) WHERE unit IS NOT NULL;
UPDATE keys SET name = (SELECT substr(ckrs.name, 1, 8) FROM ckrs WHERE number = sln) WHERE unit IS NULL;
-- Only the audit log has kept which keys were imported.
UPDATE keys SET imported = 1 WHERE unit IS NULL AND format('0x%04X', kid) IN (
    SELECT substr(event, instr(event, ' key ') + 5, 6) FROM audit
    WHERE event GLOB 'CKR *active key 0x???? imported, in keyset ?');
UPDATE keys SET activated = (SELECT period_start FROM facility)
WHERE current AND keyset = (SELECT active_keyset FROM facility);
CREATE INDEX keys_by_unit ON keys (unit) WHERE unit IS NOT NULL;
CREATE INDEX keys_by_ckr ON keys (sln) WHERE unit IS NULL;
CREATE INDEX shop_keys ON keys (unit) WHERE shop;
CREATE INDEX compromised_keys ON keys (unit) WHERE compromised;
CREATE INDEX held_teks ON holdings (tek) WHERE state = 'held';
CREATE INDEX units_by_ckr ON unit_ckrs (ckr);

CREATE TABLE new_units (
    id            INTEGER PRIMARY KEY,
    name          TEXT NOT NULL COLLATE NOCASE,
    rsi           INTEGER NOT NULL,
    serial        TEXT NOT NULL COLLATE NOCASE,
    -- The UKEK of its Warm-Starts, and the one that is on its way to replace that.
    ukek          INTEGER REFERENCES keys,
    next_ukek     INTEGER REFERENCES keys,
    -- The last message number given out. Its low 16 bits are sent.
    number        INTEGER NOT NULL DEFAULT 0,
    -- The temporary TEK of the messages in the outbox, sealed.
    session       BLOB,
    -- The active keyset, if the unit has confirmed it.
    keyset        INTEGER,
    locked_out    INTEGER NOT NULL DEFAULT 0,
    inhibited     INTEGER,
    zeroize       TEXT CHECK (zeroize IN ('ordered', 'cancelled', 'done')),
    -- PEM. With it, a request that has no MAC must be signed.
    public_key    TEXT,
    -- Where the unit last proved itself, and when anything last came from it.
    address       TEXT,
    heard         INTEGER,
    trouble       TEXT,
    -- How often in a row the unit's message numbers have jumped ahead.
    jumps         INTEGER NOT NULL DEFAULT 0,
    -- When it last answered under a temporary TEK.
    proved        INTEGER,
    -- When it last reported, without a MAC, that it lacks its UKEK.
    lacks_ukek    INTEGER,
    -- When it was last given a UKEK that needs a keyloader.
    provisioned   INTEGER,
    -- Beside an AES UKEK: one for DES keys, and the one that is on its way to replace that.
    des_ukek      INTEGER REFERENCES keys,
    next_des_ukek INTEGER REFERENCES keys,
    bound_wraps   INTEGER NOT NULL DEFAULT 0,
    -- Whether an inventory is wanted, and when the last one was complete.
    wants_inventory INTEGER NOT NULL DEFAULT 0,
    inventoried   INTEGER,
    retired       INTEGER,
    -- The bits of `needs.rs`, kept so that a large fleet can be counted at once. NULL while stale.
    needs         INTEGER,
    notes         TEXT NOT NULL DEFAULT ''
) STRICT;
INSERT INTO new_units (id, name, rsi, serial, ukek, next_ukek, number, session, keyset, locked_out,
                       inhibited, zeroize, public_key, address, heard, trouble, jumps, proved)
SELECT id, name, rsi, serial, ukek, next_ukek, number, session, keyset, locked_out,
       inhibited, zeroize, public_key, address, heard, trouble, jumps, heard FROM units;
DROP TABLE units;
ALTER TABLE new_units RENAME TO units;
CREATE UNIQUE INDEX unit_names ON units (name) WHERE retired IS NULL;
CREATE UNIQUE INDEX unit_rsis ON units (rsi) WHERE retired IS NULL;
CREATE UNIQUE INDEX unit_serials ON units (serial) WHERE retired IS NULL;
CREATE INDEX units_by_session_kid ON units (id % 4096);
CREATE INDEX units_by_needs ON units (needs);

-- What each unit listed in its last inventory.
CREATE TABLE inventory (
    unit    INTEGER NOT NULL REFERENCES units,
    keyset  INTEGER NOT NULL,
    algid   INTEGER NOT NULL,
    kid     INTEGER NOT NULL,
    -- The facility never gave the unit this key.
    unknown INTEGER NOT NULL,
    PRIMARY KEY (unit, keyset, algid, kid)
) STRICT, WITHOUT ROWID;
CREATE INDEX unknown_keys ON inventory (unit) WHERE unknown;

CREATE TABLE operators (
    name          TEXT NOT NULL PRIMARY KEY COLLATE NOCASE,
    role          TEXT NOT NULL CHECK (role IN ('viewer', 'technician', 'officer')),
    -- Argon2id's inputs, and the operator's private key under its output.
    salt          BLOB NOT NULL,
    memory_kib    INTEGER NOT NULL,
    passes        INTEGER NOT NULL,
    private_key   BLOB NOT NULL,
    public_key    BLOB NOT NULL,
    -- The master key, encrypted to `public_key`.
    ephemeral_key BLOB NOT NULL,
    master_key    BLOB NOT NULL,
    -- Authenticates the name, the role and the public key under the master key.
    tag           BLOB NOT NULL
) STRICT;

ALTER TABLE audit ADD COLUMN action TEXT NOT NULL DEFAULT 'legacy';
ALTER TABLE audit ADD COLUMN operator TEXT COLLATE NOCASE;
ALTER TABLE audit ADD COLUMN reason TEXT;
-- The unit that the entry is about, and the name that it had then.
ALTER TABLE audit ADD COLUMN unit INTEGER;
ALTER TABLE audit ADD COLUMN unit_name TEXT;
-- A JSON object.
ALTER TABLE audit ADD COLUMN details TEXT NOT NULL DEFAULT '{}';
ALTER TABLE audit ADD COLUMN mac BLOB NOT NULL DEFAULT x'';
CREATE INDEX audit_by_unit ON audit (unit) WHERE unit IS NOT NULL;

-- Whatever a unit's needs depend on makes them stale.
CREATE TRIGGER unit_changes AFTER UPDATE OF ukek, next_ukek, next_des_ukek, number, keyset, locked_out,
    inhibited, zeroize, proved, wants_inventory, retired ON units WHEN NEW.needs IS NOT NULL
BEGIN UPDATE units SET needs = NULL WHERE id = NEW.id; END;
CREATE TRIGGER holding_is_added AFTER INSERT ON holdings
BEGIN UPDATE units SET needs = NULL WHERE id = NEW.unit AND needs IS NOT NULL; END;
CREATE TRIGGER holding_changes AFTER UPDATE ON holdings
BEGIN UPDATE units SET needs = NULL WHERE id = NEW.unit AND needs IS NOT NULL; END;
CREATE TRIGGER member_joins AFTER INSERT ON members
BEGIN UPDATE units SET needs = NULL WHERE id = NEW.unit; END;
CREATE TRIGGER member_leaves AFTER DELETE ON members
BEGIN UPDATE units SET needs = NULL WHERE id = OLD.unit; END;
CREATE TRIGGER unit_gains_ckr AFTER INSERT ON unit_ckrs
BEGIN UPDATE units SET needs = NULL WHERE id = NEW.unit; END;
CREATE TRIGGER unit_loses_ckr AFTER DELETE ON unit_ckrs
BEGIN UPDATE units SET needs = NULL WHERE id = OLD.unit; END;
CREATE TRIGGER group_gains_ckr AFTER INSERT ON group_ckrs
BEGIN UPDATE units SET needs = NULL WHERE id IN (SELECT unit FROM members WHERE unit_group = NEW.unit_group); END;
CREATE TRIGGER group_loses_ckr AFTER DELETE ON group_ckrs
BEGIN UPDATE units SET needs = NULL WHERE id IN (SELECT unit FROM members WHERE unit_group = OLD.unit_group); END;
CREATE TRIGGER tek_leaves_ckr AFTER UPDATE OF current ON keys WHEN OLD.current
BEGIN UPDATE units SET needs = NULL WHERE needs >= 0; END;
CREATE TRIGGER keyset_changes AFTER UPDATE OF active_keyset ON facility
BEGIN UPDATE units SET needs = NULL WHERE needs >= 0; END;
