package checkpoint

import (
	"errors"
	"os"
	"time"

	"github.com/gofrs/flock"
)

// The lock is a file of its own: SQLite's locks on the database are dropped
// whenever any handle on it is closed. The kernel frees it when the process dies.
func lockFor(path string) *flock.Flock { return flock.New(path + ".lock") }

func acquire(path string) (*flock.Flock, error) {
	// A reader takes the lock for an instant, to see whether the job runs.
	for range 10 {
		lock := lockFor(path)
		locked, err := lock.TryLock()
		if err != nil {
			return nil, err
		}
		if locked && stillInPlace(lock) {
			return lock, nil
		}
		_ = lock.Close()
		time.Sleep(20 * time.Millisecond)
	}
	return nil, errors.New("it is in use by another keyhaul process; wait for that one, or watch it with keyhaul status")
}

// stillInPlace is false if the last holder removed the file just as we opened it.
func stillInPlace(lock *flock.Flock) bool {
	held, err := lock.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(lock.Path())
	return err == nil && os.SameFile(held, named)
}

func release(lock *flock.Flock) {
	_ = os.Remove(lock.Path())
	_ = lock.Close()
}

// InUse reports whether a process has the checkpoint open for writing.
func (s *Store) InUse() bool {
	lock := flock.New(lockFor(s.file).Path(), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}
