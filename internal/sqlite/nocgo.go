//go:build !cgo

package sqlite

const withCgo = false

// SystemError returns nil, as there is no SQLite to fail.
func SystemError(error) error { return nil }
