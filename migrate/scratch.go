package migrate

import (
	"database/sql"
	"fmt"
	"iter"
	"sync"

	"github.com/keyhaul/keyhaul/internal/sqlite"
)

// A scratch is the staging file: a temporary SQLite database that keeps memory
// flat. SQLite unlinks it as it creates it, so nothing outlives the process, and
// all that could hold a secret is sealed with a key that is only in memory.
type scratch struct {
	sealer
	db *sql.DB
	// One endless transaction pins the one connection that can see the file.
	tx *sql.Tx

	mu         sync.Mutex
	statements map[string]*sql.Stmt
}

func openScratch() (*scratch, error) {
	db, err := sqlite.Open("file:?_journal_mode=OFF&_synchronous=OFF&_cache_size=-16000")
	if err != nil {
		return nil, err
	}
	tx, err := db.Begin()
	if err != nil {
		_ = db.Close()
		return nil, scratchError(err)
	}
	return &scratch{sealer: newSealer(randomKey()), db: db, tx: tx, statements: map[string]*sql.Stmt{}}, nil
}

func (s *scratch) close() {
	_ = s.tx.Rollback()
	_ = s.db.Close()
}

func scratchError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the staging file failed; if its disk is full, free some space or point TMPDIR at another folder: %w", err)
}

// script runs statements that take no arguments.
func (s *scratch) script(statements string) error {
	_, err := s.tx.Exec(statements)
	return scratchError(err)
}

func (s *scratch) prepared(query string) (*sql.Stmt, error) {
	if statement, ok := s.statements[query]; ok {
		return statement, nil
	}
	statement, err := s.tx.Prepare(query)
	if err == nil {
		s.statements[query] = statement
	}
	return statement, err
}

func (s *scratch) exec(query string, args ...any) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	statement, err := s.prepared(query)
	if err == nil {
		_, err = statement.Exec(args...)
	}
	return scratchError(err)
}

// lookup scans each row of a short result into dest and calls found, which must not use s.
func (s *scratch) lookup(query string, args, dest []any, found func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	statement, err := s.prepared(query)
	if err != nil {
		return scratchError(err)
	}
	rows, err := statement.Query(args...)
	for err := range scanRows(rows, err, dest) {
		if err == nil {
			err = found()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scratch) count(query string, args ...any) (n int, err error) {
	err = s.lookup(query, args, []any{&n}, func() error { return nil })
	return n, err
}

// scan yields nil once for each row, which is then in dest. The loop's body may use s.
func (s *scratch) scan(query string, dest ...any) iter.Seq[error] {
	return func(yield func(error) bool) {
		rows, err := s.tx.Query(query)
		scanRows(rows, err, dest)(yield)
	}
}

func scanRows(rows *sql.Rows, err error, dest []any) iter.Seq[error] {
	return func(yield func(error) bool) {
		if err != nil {
			yield(scratchError(err))
			return
		}
		defer rows.Close()
		for rows.Next() {
			if err := scratchError(rows.Scan(dest...)); !yield(err) || err != nil {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(scratchError(err))
		}
	}
}

func sealed[T any](s *scratch, value *T, describe func(*codec, *T)) []byte {
	return s.seal(pack(value, describe))
}

func unsealed[T any](s *scratch, data []byte, describe func(*codec, *T)) (value T, err error) {
	if data, err = s.open(data); err != nil {
		return value, scratchError(err)
	}
	return unpack(data, describe), nil
}
