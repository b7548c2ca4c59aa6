//go:build cgo

package sqlite

import (
	"errors"

	"github.com/mattn/go-sqlite3"
)

const withCgo = true

// SystemError returns the SQLite error in err if it says nothing of the file's
// content, such as a refused permission or a full disk. Otherwise it returns nil.
func SystemError(err error) error {
	cause, ok := errors.AsType[sqlite3.Error](err)
	if !ok {
		return nil
	}
	switch cause.Code {
	case sqlite3.ErrPerm, sqlite3.ErrReadonly, sqlite3.ErrCantOpen, sqlite3.ErrIoErr, sqlite3.ErrFull, sqlite3.ErrBusy:
		return cause
	}
	return nil
}
