// Package checkpoint is the job store: one SQLite file with a job's settings,
// the outcome of each key, and a journal of what the job did to the org. It
// holds no key or secret. docs/checkpoint.md describes the file.
package checkpoint

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/keyhaul/keyhaul/internal/sqlite"
)

// A Mode is a way to open a checkpoint.
type Mode int

// The modes. Only one process at a time may open a file in Create or Write mode.
const (
	// Read works while another process runs the job.
	Read Mode = iota
	Write
	// Create is Write, and makes the file if there is none.
	Create
)

// A Store is an open checkpoint. It is safe for concurrent use.
type Store struct {
	name, file string
	db         *sql.DB
	lock       *flock.Flock
	writer     *writer
	lastEntry  atomic.Int64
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

func (s *Store) open(mode Mode) (err error) {
	if _, err := os.Stat(s.name); errors.Is(err, fs.ErrNotExist) && mode == Create {
		// SQLite gives its side files the mode of this one.
		file, err := os.OpenFile(s.name, os.O_CREATE|os.O_WRONLY, 0o600)
		if err != nil {
			return err
		}
		_ = file.Close()
	}
	if s.file, err = filepath.EvalSymlinks(s.name); errors.Is(err, fs.ErrNotExist) {
		return fs.ErrNotExist
	}
	if err == nil {
		s.file, err = filepath.Abs(s.file)
	}
	if err == nil && mode != Read {
		s.lock, err = acquire(s.file)
	}
	if err != nil {
		return err
	}
	dsn := url.URL{Scheme: "file", Path: filepath.ToSlash(s.file), RawQuery: "mode=rw&_busy_timeout=10000&_synchronous=FULL&_stmt_cache_size=16"}
	if s.db, err = sqlite.Open(dsn.String()); err != nil {
		return err
	}
	s.db.SetMaxOpenConns(4)
	s.db.SetMaxIdleConns(4)
	version, err := schemaVersion(s.db)
	if err != nil {
		return err
	}
	if version == 0 && mode != Create {
		return fs.ErrNotExist
	}
	if version == 0 {
		if err := os.Chmod(s.file, 0o600); err != nil {
			return err
		}
	}
	if mode != Read || version < len(migrations) {
		if err := upgrade(s.db, version); err != nil {
			return unwritable(err)
		}
	}
	var lastEntry int64
	if err := s.db.QueryRow(`SELECT coalesce(max(id), 0) FROM journal`).Scan(&lastEntry); err != nil {
		return err
	}
	s.lastEntry.Store(lastEntry)
	s.writer = &writer{db: s.db}
	return nil
}

// Close finishes the writes that are under way and frees the file for other processes.
func (s *Store) Close() error {
	var err error
	if s.writer != nil {
		err = s.writer.flush()
	}
	if s.db != nil {
		err = errors.Join(err, s.db.Close())
	}
	if s.lock != nil {
		release(s.lock)
		s.lock = nil
	}
	return s.wrap(err)
}

func (s *Store) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("checkpoint %s: %w", s.name, err)
}

// A State is where a job stands.
type State string

// The states. A checkpoint in which no job was ever saved has the empty one.
const (
	// Running stays in the file if the process is killed; see InUse.
	Running     State = "running"
	Interrupted State = "interrupted"
	// Stopped means by an error.
	Stopped     State = "stopped"
	Finished    State = "finished"
	RollingBack State = "rolling back"
	RolledBack  State = "rolled back"
)

// A Job is what the checkpoint knows of the job as a whole.
type Job struct {
	Org, Endpoint string
	// Settings belong to the caller, who puts no secret in them.
	Settings string
	State    State

	// The store sets these.
	Salt    []byte
	Updated time.Time
	// HasHistory is true once keys or journal entries are stored.
	HasHistory bool
}

// Job returns the saved job.
func (s *Store) Job() (Job, error) {
	var job Job
	var updated string
	err := s.db.QueryRow(`SELECT org, endpoint, settings, state, salt, updated_at,
		EXISTS (SELECT 1 FROM items) OR EXISTS (SELECT 1 FROM journal) FROM job`).
		Scan(&job.Org, &job.Endpoint, &job.Settings, &job.State, &job.Salt, &updated, &job.HasHistory)
	job.Updated, _ = time.Parse(time.RFC3339, updated)
	return job, s.wrap(err)
}

// SaveJob stores the target, settings and state, durably.
func (s *Store) SaveJob(job Job) error {
	s.writer.add(`UPDATE job SET org = ?, endpoint = ?, settings = ?, state = ?, updated_at = ?`,
		job.Org, job.Endpoint, job.Settings, job.State, time.Now().UTC().Format(time.RFC3339))
	return s.wrap(s.writer.flush())
}

// rows yields what scan makes of each row of the query.
func rows[T any](s *Store, scan func(*sql.Rows, *T) error, query string, args ...any) func(func(T, error) bool) {
	return func(yield func(T, error) bool) {
		var zero T
		found, err := s.db.Query(query, args...)
		if err != nil {
			yield(zero, s.wrap(err))
			return
		}
		defer found.Close()
		for found.Next() {
			var value T
			if err := scan(found, &value); !yield(value, s.wrap(err)) || err != nil {
				return
			}
		}
		if err := found.Err(); err != nil {
			yield(zero, s.wrap(err))
		}
	}
}
