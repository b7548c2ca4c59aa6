//go:build cgo

package sqlite

const withCgo = true
