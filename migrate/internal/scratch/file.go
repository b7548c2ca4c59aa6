// Package scratch is the staging file: a temporary SQLite database in which the
// stages keep whatever grows with the number of keys, so that memory stays flat.
// Values go in sealed, and come out as a stream that workers can share.
//
// SQLite unlinks the file as it creates it, so nothing outlives the process, and
// the key to its seals is only in memory. Each stage creates its own tables.
package scratch

import (
	"database/sql"
	"fmt"
	"iter"
	"sync"

	"github.com/keyhaul/keyhaul/internal/sqlite"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// A File is safe for concurrent use.
type File struct {
	sealer model.Sealer
	db     *sql.DB
	// One endless transaction pins the one connection that can see the file.
	tx *sql.Tx

	mu         sync.Mutex
	statements map[string]*sql.Stmt
}

// Open creates an empty file.
func Open() (*File, error) {
	db, err := sqlite.Open("file:?_journal_mode=OFF&_synchronous=OFF&_cache_size=-16000")
	if err != nil {
		return nil, err
	}
	tx, err := db.Begin()
	if err != nil {
		_ = db.Close()
		return nil, explain(err)
	}
	return &File{sealer: model.NewRandomSealer(), db: db, tx: tx, statements: map[string]*sql.Stmt{}}, nil
}

// Close discards the file.
func (f *File) Close() {
	_ = f.tx.Rollback()
	_ = f.db.Close()
}

// Script runs statements that take no arguments.
func (f *File) Script(statements string) error {
	_, err := f.tx.Exec(statements)
	return explain(err)
}

// Exec runs one statement, which is prepared once however often it runs.
func (f *File) Exec(query string, args ...any) error {
	_, err := f.Update(query, args...)
	return err
}

// Update is Exec, and counts the rows that were changed.
func (f *File) Update(query string, args ...any) (rows int64, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	statement, err := f.prepared(query)
	if err != nil {
		return 0, err
	}
	done, err := statement.Exec(args...)
	if err != nil {
		return 0, explain(err)
	}
	return done.RowsAffected()
}

// Lookup scans each row of a short result into dest and calls found, which must not query f.
func (f *File) Lookup(query string, args, dest []any, found func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	statement, err := f.prepared(query)
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return explain(err)
	}
	for err := range scanRows(rows, dest) {
		if err != nil {
			return err
		}
		if err := found(); err != nil {
			return err
		}
	}
	return nil
}

// Count runs a query that gives one number.
func (f *File) Count(query string, args ...any) (int, error) {
	var count int
	err := f.Lookup(query, args, []any{&count}, func() error { return nil })
	return count, err
}

// Exists reports whether the query gives any row.
func (f *File) Exists(query string, args ...any) (bool, error) {
	count, err := f.Count(`SELECT EXISTS (`+query+`)`, args...)
	return count > 0, err
}

// Scan yields nil once for each row, which is then in dest, or an error to end with. The loop's body may use f.
func (f *File) Scan(query string, dest ...any) iter.Seq[error] {
	return func(yield func(error) bool) {
		rows, err := f.tx.Query(query)
		if err != nil {
			yield(explain(err))
			return
		}
		scanRows(rows, dest)(yield)
	}
}

func (f *File) prepared(query string) (*sql.Stmt, error) {
	if statement, ok := f.statements[query]; ok {
		return statement, nil
	}
	statement, err := f.tx.Prepare(query)
	if err != nil {
		return nil, explain(err)
	}
	f.statements[query] = statement
	return statement, nil
}

func scanRows(rows *sql.Rows, dest []any) iter.Seq[error] {
	return func(yield func(error) bool) {
		defer rows.Close()
		for rows.Next() {
			if err := rows.Scan(dest...); err != nil {
				yield(explain(err))
				return
			}
			if !yield(nil) {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(explain(err))
		}
	}
}

// Seal encodes and encrypts a value that may hold a secret, to be stored in f.
func Seal[T any](f *File, value *T, encoding Encoding[T]) []byte {
	return f.sealer.Seal(Encode(value, encoding))
}

// Unseal gives back a value that Seal was given.
func Unseal[T any](f *File, sealed []byte, encoding Encoding[T]) (T, error) {
	data, err := f.sealer.Unseal(sealed)
	if err != nil {
		var zero T
		return zero, explain(err)
	}
	return Decode(data, encoding), nil
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the staging file failed; if its disk is full, free some space or point TMPDIR at another folder: %w", err)
}
