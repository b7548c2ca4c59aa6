// Package unread lets a reader tell a Selection what it could and could not read of an invalid
// row. The row's Record does not tell: it has only the first Problem, and few of the cells.
package unread

// Parts marks which of the things that a Selection goes by are not known.
type Parts struct{ Owner, Products, Tags, Status bool }

// All marks every part.
func All() Parts { return Parts{Owner: true, Products: true, Tags: true, Status: true} }

// A Row is what a Selection needs beside an invalid Record. Its names may be
// secrets from the wrong column, so they are only matched, and never kept or shown.
type Row struct {
	Products, Tags []string
	Unread         Parts
}
