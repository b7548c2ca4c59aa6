package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// An access is a way for SQLite to open the file, as options of its address.
type access string

const (
	// readWrite serves readers too where it can, since the last to close then removes the side files.
	readWrite access = "mode=rw"
	// readShared takes part in the locking of a job that is running, or was killed.
	readShared access = "mode=ro&readonly_shm=1"
	// readWithLog indexes the -wal file in memory, where SQLite would otherwise create a -shm file.
	readWithLog access = "mode=ro&vfs=unix-none&_locking_mode=EXCLUSIVE"
	// readAlone needs no side file and makes none. It would miss what a -wal file holds.
	readAlone access = "mode=ro&immutable=1"
)

// These are R_OK and W_OK of access(2).
const (
	mayRead  = 4
	mayWrite = 2
)

// chooseAccess goes by permissions and opens no file, as closing one would drop this process's SQLite locks on it.
func chooseAccess(path string, mode Mode) (access, error) {
	log, index := path+"-wal", path+"-shm"
	if denied, err := firstDenied(mayRead, path, log); err != nil {
		return "", fmt.Errorf("cannot read %s (%w); run keyhaul as its owner", denied, err)
	}

	denied, err := firstDenied(mayWrite, path, filepath.Dir(path), log, index)
	switch {
	case err == nil:
		return readWrite, nil
	case mode != Read:
		return "", cannotWrite(denied, err)
	case !exists(log):
		return readAlone, nil
	case !isReadable(index):
		return readWithLog, nil
	}
	return readShared, nil
}

// firstDenied returns the first of the paths that exists and lacks the permission, and why.
func firstDenied(permission uint32, paths ...string) (string, error) {
	for _, path := range paths {
		err := syscall.Access(path, permission)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return path, err
		}
	}
	return "", nil
}

func isReadable(path string) bool { return syscall.Access(path, mayRead) == nil }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func cannotWrite(path string, cause error) error {
	return fmt.Errorf("cannot write to %s (%w); make that writable, or keep the checkpoint, with any -wal file, "+
		"in another folder and name it with --checkpoint", path, cause)
}
