package checkpoint

import (
	"database/sql"
	"errors"
	"fmt"
)

// applicationID marks a SQLite file as a checkpoint. It spells "KHAL".
const applicationID = 0x4b48414c

// emptyFile is the version of a database without tables.
const emptyFile = 0

// migrations[n] takes the schema from version n to n+1. A released migration is never edited.
var migrations = []string{`
CREATE TABLE job (
	id         INTEGER PRIMARY KEY CHECK (id = 1),
	salt       BLOB NOT NULL,
	org        TEXT NOT NULL DEFAULT '',
	endpoint   TEXT NOT NULL DEFAULT '',
	settings   TEXT NOT NULL DEFAULT '',
	state      TEXT NOT NULL DEFAULT '',
	updated_at TEXT NOT NULL DEFAULT ''
);
INSERT INTO job (id, salt) VALUES (1, randomblob(32));

CREATE TABLE items (
	position    INTEGER PRIMARY KEY,
	fingerprint BLOB,
	digest      BLOB,
	is_repeat   INTEGER NOT NULL,
	found       INTEGER NOT NULL,
	file        TEXT NOT NULL,
	line        INTEGER NOT NULL,
	source_id   TEXT NOT NULL,
	masked_key  TEXT NOT NULL,
	owner_kind  TEXT NOT NULL,
	owner       TEXT NOT NULL,
	app         TEXT NOT NULL,
	outcome     TEXT NOT NULL,
	reason      TEXT NOT NULL,
	field       TEXT NOT NULL,
	message     TEXT NOT NULL
);

CREATE TABLE journal (
	id          INTEGER PRIMARY KEY,
	at          INTEGER NOT NULL,
	action      TEXT NOT NULL,
	owner_kind  TEXT NOT NULL,
	owner       TEXT NOT NULL,
	app         TEXT NOT NULL,
	fingerprint BLOB,
	masked_key  TEXT NOT NULL,
	detail      TEXT NOT NULL
);
CREATE INDEX journal_by_place ON journal (owner, owner_kind, app);

CREATE VIEW keys AS
	SELECT file, line, source_id, masked_key, owner_kind, owner, app, outcome, reason, field, message FROM items;
CREATE VIEW progress AS
	SELECT outcome, count(*) AS keys FROM items WHERE NOT is_repeat GROUP BY outcome;
CREATE VIEW problems AS
	SELECT * FROM keys WHERE outcome IN ('invalid', 'conflict', 'failed');
CREATE VIEW changes AS
	SELECT strftime('%Y-%m-%dT%H:%M:%SZ', at / 1000, 'unixepoch') AS at, action, owner_kind, owner, app, masked_key
	FROM journal ORDER BY id;
`, `
-- Version 2 has the same tables. A journal entry's detail holds typed edits and what the org confirmed, which
-- an older keyhaul would overlook in a rollback. Entries of version 1 stay as they are, and are converted when read.
`}

// schemaVersion checks that db is a sound checkpoint, or empty, and changes nothing.
func schemaVersion(db *sql.DB) (int, error) {
	const query = `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`
	const advice = "move it aside and run apply again, which finds in the org what is done (only rollback needs the old file)"

	var id, version, tables int
	err := db.QueryRow(query).Scan(&id, &version, &tables)
	switch {
	case err != nil:
		return 0, fmt.Errorf("it is damaged or is no checkpoint (%w); name another with --checkpoint, or %s", err, advice)
	case tables == 0:
		return emptyFile, nil
	case id != applicationID:
		return 0, errors.New("it is some other program's database; name another file with --checkpoint")
	case version > len(migrations):
		return 0, fmt.Errorf("a newer keyhaul wrote it (format %d, and this one reads up to %d); upgrade keyhaul",
			version, len(migrations))
	}

	var verdict string
	err = db.QueryRow(`PRAGMA quick_check(1)`).Scan(&verdict)
	if err != nil || verdict != "ok" {
		return 0, fmt.Errorf("it is damaged; %s", advice)
	}
	return version, nil
}

// upgrade turns on WAL mode, in which status can read while a job writes, and runs the migrations that db lacks.
func upgrade(db *sql.DB, from int) error {
	var mode string
	if err := db.QueryRow(`PRAGMA journal_mode = WAL`).Scan(&mode); err != nil {
		return err
	}
	if mode != "wal" {
		return errors.New("its file system does not support SQLite's WAL mode; put it on a local disk")
	}

	for version := from; version < len(migrations); version++ {
		script := fmt.Sprintf("%s; PRAGMA application_id = %d; PRAGMA user_version = %d",
			migrations[version], applicationID, version+1)
		err := inTransaction(db, func(tx *sql.Tx) error {
			_, err := tx.Exec(script)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
