package adapter

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// An ItemShape asks a file's shape about the items at one path, for a format
// whose items have the same members however they are wrapped.
type ItemShape struct {
	Shape *input.Shape
	// Path is such as "items[]", or input.Document.
	Path string
}

// Has reports whether the items have all of the members.
func (s ItemShape) Has(members ...string) bool {
	for _, member := range members {
		if !s.Shape.Has(s.pathOf(member)) {
			return false
		}
	}
	return true
}

// HasAny reports whether the items have one of the members.
func (s ItemShape) HasAny(members ...string) bool {
	return slices.ContainsFunc(members, func(member string) bool { return s.Has(member) })
}

// Text is input.Shape.Text of a member.
func (s ItemShape) Text(member string) string { return s.Shape.Text(s.pathOf(member)) }

func (s ItemShape) pathOf(member string) string { return strings.TrimPrefix(s.Path+"."+member, ".") }
