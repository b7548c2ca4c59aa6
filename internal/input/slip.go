package input

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// IsSlip reports whether typed is a slip of the fingers away from known. The
// shorter a name is, the more real words lie near it, and the less is allowed.
func IsSlip(typed, known string) bool {
	if len(known) < 3 || len(typed) < 2 || len(typed) > len(known)+2 || len(typed) < len(known)-2 {
		return false
	}
	switch levenshtein.ComputeDistance(typed, known) {
	case 1:
		return len(known) > 4 || len(typed) != len(known)
	case 2:
		return len(known) > 8 || slices.Equal(slices.Sorted(slices.Values([]byte(typed))), slices.Sorted(slices.Values([]byte(known))))
	}
	return false
}

// DecodeSpelt is Decode, but also fails if a name in the object is a near miss
// of one of the fields, which Decode would take to be absent.
func (v Value) DecodeSpelt(target any, fields ...string) error {
	var members map[string]unread
	if err := v.Decode(target); err != nil || json.Unmarshal(v.Raw, &members) != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		for _, field := range fields {
			if !strings.EqualFold(name, field) && IsSlip(strings.ToLower(name), strings.ToLower(field)) {
				return fmt.Errorf("the field %q looks like a misspelling of %q; rename it", name, field)
			}
		}
	}
	return nil
}

type unread struct{}

func (*unread) UnmarshalJSON([]byte) error { return nil }
