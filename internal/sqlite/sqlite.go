// Package sqlite opens SQLite databases for the checkpoint and the staging file.
// A data source name goes in; out comes a database or, in a build without cgo,
// an error that says how to build again.
package sqlite

import (
	"database/sql"
	"errors"

	_ "github.com/mattn/go-sqlite3" // registers the driver
)

// Open opens the database that dsn names.
func Open(dsn string) (*sql.DB, error) {
	if !withCgo {
		return nil, errors.New("this keyhaul was built without cgo, which SQLite needs; " +
			"install a C compiler and build again with CGO_ENABLED=1")
	}
	return sql.Open("sqlite3", dsn)
}
