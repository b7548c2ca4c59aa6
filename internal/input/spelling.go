package input

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// IsTypo reports whether typed is a likely typo of known. The shorter a name
// is, the more real words lie near it, and the less is allowed.
func IsTypo(typed, known string) bool {
	tooShort := len(known) < 3 || len(typed) < 2
	lengthsDiffer := len(typed) > len(known)+2 || len(typed) < len(known)-2
	if tooShort || lengthsDiffer {
		return false
	}

	switch levenshtein.ComputeDistance(typed, known) {
	case 1:
		// In a short name, one letter changed makes another word: "type" is no typo of "tape".
		return len(known) > 4 || len(typed) != len(known)
	case 2:
		return len(known) > 8 || isAnagram(typed, known)
	}
	return false
}

func isAnagram(a, b string) bool {
	lettersA, lettersB := []byte(a), []byte(b)
	slices.Sort(lettersA)
	slices.Sort(lettersB)
	return slices.Equal(lettersA, lettersB)
}

// DecodeSpelt is Decode, but also fails if a name in the object is a near miss
// of one of the fields, which Decode would take to be absent.
func (v Value) DecodeSpelt(target any, fields ...string) error {
	if err := v.Decode(target); err != nil {
		return err
	}
	for _, name := range v.memberNames() {
		for _, field := range fields {
			if !strings.EqualFold(name, field) && IsTypo(strings.ToLower(name), strings.ToLower(field)) {
				return fmt.Errorf("the field %q looks like a misspelling of %q; rename it", name, field)
			}
		}
	}
	return nil
}

// memberNames returns an object's names, sorted. Any other value has none.
func (v Value) memberNames() []string {
	var members map[string]skippedValue
	if err := json.Unmarshal(v.Raw, &members); err != nil {
		return nil
	}
	return slices.Sorted(maps.Keys(members))
}

// A skippedValue takes any JSON and keeps none of it.
type skippedValue struct{}

func (*skippedValue) UnmarshalJSON([]byte) error { return nil }
