-- For a UKEK, its unit's message number when it was stored.
ALTER TABLE keys ADD COLUMN first_number INTEGER NOT NULL DEFAULT 0;

-- How often in a row the unit's message numbers have jumped ahead.
ALTER TABLE units ADD COLUMN jumps INTEGER NOT NULL DEFAULT 0;
