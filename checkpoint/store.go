// Package checkpoint is the job store. A job's settings, the outcome of each key
// and a journal of what the job did to the org go in; after a stop or a crash they
// come out again, for resume, status and rollback. It is one SQLite file, which
// holds no key or secret. docs/checkpoint.md describes the file.
package checkpoint

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/gofrs/flock"

	"github.com/keyhaul/keyhaul/internal/sqlite"
)

// A Mode is a way to open a checkpoint.
type Mode int

// The modes. Only one process at a time may open a file in Create or Write mode.
const (
	// Read works while another process runs the job, and on a file that cannot be written.
	Read Mode = iota
	Write
	// Create is Write, and makes the file if there is none.
	Create
)

const (
	// ownerOnly is the file's mode. SQLite gives its side files the same.
	ownerOnly = 0o600

	maxConnections = 4
	// With synchronous=FULL, a commit survives a power cut.
	connectionOptions = "_busy_timeout=10000&_synchronous=FULL&_stmt_cache_size=16"
)

// A Store is an open checkpoint. It is safe for concurrent use.
type Store struct {
	name        string // as the caller gave it, for messages
	realPath    string // absolute and free of links, so that all names of a file share one lock
	db          *sql.DB
	lock        *flock.Flock // nil in Read mode
	writer      *writer
	lastEntryID atomic.Int64
}

// Open opens the checkpoint at path. If there is none, the error is fs.ErrNotExist.
func Open(path string, mode Mode) (*Store, error) {
	s := &Store{name: path}
	if err := s.open(mode); err != nil {
		_ = s.Close()
		return nil, s.wrap(err)
	}
	return s, nil
}

// open leaves whatever it has acquired in s, for Close to free if it fails.
func (s *Store) open(mode Mode) error {
	if mode == Create {
		if err := createIfMissing(s.name); err != nil {
			return err
		}
	}
	var err error
	s.realPath, err = realPath(s.name)
	if err != nil {
		return err
	}

	access, err := chooseAccess(s.realPath, mode)
	if err != nil {
		return err
	}
	if mode != Read {
		s.lock, err = acquireLock(s.realPath)
		if err != nil {
			return err
		}
	}

	s.db, err = connect(s.realPath, access)
	if err != nil {
		return err
	}
	if err := s.prepareSchema(mode); err != nil {
		return err
	}

	var lastEntryID int64
	if err := s.db.QueryRow(`SELECT coalesce(max(id), 0) FROM journal`).Scan(&lastEntryID); err != nil {
		return err
	}
	s.lastEntryID.Store(lastEntryID)
	s.writer = &writer{db: s.db}
	return nil
}

func createIfMissing(path string) error {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, ownerOnly)
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			return cannotWrite(filepath.Dir(path), cause.Err)
		}
		_ = file.Close()
	}
	return nil
}

func realPath(path string) (string, error) {
	resolved, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fs.ErrNotExist // bare, as wrap names the file
	}
	if err != nil {
		return "", err
	}
	return filepath.Abs(resolved)
}

func connect(path string, access access) (*sql.DB, error) {
	dsn := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: string(access) + "&" + connectionOptions}
	db, err := sqlite.Open(dsn.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	return db, nil
}

// prepareSchema refuses a file that cannot be used, and brings one that is to be written to the current format.
// A reader takes an older format as it is, since all formats have the same tables.
func (s *Store) prepareSchema(mode Mode) error {
	version, err := schemaVersion(s.db)
	if cause := sqlite.SystemError(err); cause != nil {
		return fmt.Errorf("cannot open it; check its permissions, and if its disk is full, free some space: %w", cause)
	}
	if err != nil {
		return err
	}

	if version == emptyFile {
		if mode != Create {
			return fs.ErrNotExist
		}
		// Someone else may have made the empty file, with a wider mode.
		if err := os.Chmod(s.realPath, ownerOnly); err != nil {
			return err
		}
	}

	if mode == Read {
		return nil
	}
	return writeError(upgrade(s.db, version))
}

// Close finishes the writes that are under way and frees the file for other processes.
func (s *Store) Close() error {
	var flushErr, closeErr error
	if s.writer != nil {
		flushErr = s.writer.flush()
	}
	if s.db != nil {
		closeErr = s.db.Close()
	}
	if s.lock != nil {
		releaseLock(s.lock)
		s.lock = nil
	}
	return s.wrap(errors.Join(flushErr, closeErr))
}

// wrap puts the file's name before an error. Nil stays nil.
func (s *Store) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("checkpoint %s: %w", s.name, err)
}

// queryRows yields what scan makes of each row of the query. An error is the last thing yielded.
func queryRows[T any](s *Store, scan func(*sql.Rows, *T) error, query string, args ...any) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var zero T
		rows, err := s.db.Query(query, args...)
		if err != nil {
			yield(zero, s.wrap(err))
			return
		}
		defer rows.Close()

		for rows.Next() {
			var value T
			if err := scan(rows, &value); err != nil {
				yield(value, s.wrap(err))
				return
			}
			if !yield(value, nil) {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(zero, s.wrap(err))
		}
	}
}
