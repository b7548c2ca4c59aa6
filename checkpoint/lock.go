package checkpoint

import (
	"errors"
	"os"
	"time"

	"github.com/gofrs/flock"
)

// InUse takes the lock for an instant, so a writer tries a few times before it gives up.
const (
	lockAttempts   = 10
	lockRetryDelay = 20 * time.Millisecond
)

// lockPath names the lock, which is a file of its own: SQLite's locks on the database are
// dropped whenever any handle on it is closed. The kernel frees the lock when the process dies.
func lockPath(path string) string { return path + ".lock" }

func acquireLock(path string) (*flock.Flock, error) {
	for range lockAttempts {
		lock := flock.New(lockPath(path))
		locked, err := lock.TryLock()
		if err != nil {
			return nil, err
		}
		if locked && stillInPlace(lock) {
			return lock, nil
		}
		_ = lock.Close()
		time.Sleep(lockRetryDelay)
	}
	return nil, errors.New("it is in use by another keyhaul process; wait for that one, or watch it with keyhaul status")
}

// stillInPlace is false if the last holder removed the file just as we opened it.
// A lock on that removed file would not keep out a process that makes a new one.
func stillInPlace(lock *flock.Flock) bool {
	locked, err := lock.Stat()
	if err != nil {
		return false
	}
	onDisk, err := os.Stat(lock.Path())
	return err == nil && os.SameFile(locked, onDisk)
}

// releaseLock removes the file while it is still locked, so that it never removes the next holder's.
func releaseLock(lock *flock.Flock) {
	_ = os.Remove(lock.Path())
	_ = lock.Close()
}

// InUse reports whether a process has the checkpoint open for writing.
func (s *Store) InUse() bool {
	// Read-only, so that looking makes no lock file.
	lock := flock.New(lockPath(s.realPath), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}
