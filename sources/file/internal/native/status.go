package native

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// Statuses are what the user says, with --map-status, that a source's own words mean. They are keyed in lower case.
type Statuses map[string]input.Status

// ParseStatuses checks a map from words to statuses.
func ParseStatuses(words map[string]string) (Statuses, error) {
	statuses := Statuses{}
	for _, word := range slices.Sorted(maps.Keys(words)) {
		status, err := input.ParseStatus(words[word])
		if err != nil || status == input.Unstated {
			return nil, fmt.Errorf("--map-status %s=%s: the status must be approved, revoked or pending", word, words[word])
		}
		folded := foldWord(word)
		if earlier, ok := statuses[folded]; ok && earlier != status {
			return nil, fmt.Errorf("--map-status gives %q two statuses; keep one", word)
		}
		statuses[folded] = status
	}
	return statuses, nil
}

func foldWord(word string) string { return strings.ToLower(strings.TrimSpace(word)) }

var errUnknownStatus = errors.New("the status is not a known word; write approved or revoked, " +
	"or say what the word means, as in --map-status WORD=revoked")

// parse reads a word in a status column. An unknown one is an error, and Off.
func (s Statuses) parse(word string) (input.Status, error) {
	if status, ok := s[foldWord(word)]; ok {
		return status, nil
	}
	status, err := input.ParseStatus(word)
	if err != nil {
		return status, errUnknownStatus
	}
	return status, nil
}

func (s Statuses) parseGrant(word string) (sources.GrantStatus, error) {
	status, err := s.parse(word)
	return status.OfGrant(), err
}

// parseRevoked reads a word in a column that says the opposite of a status: yes, or the date of the revocation.
func (s Statuses) parseRevoked(word string, dates input.Dates) (input.Status, error) {
	word = foldWord(word)
	switch word {
	case "", "false", "f", "no", "n", "0":
		return input.On, nil
	case "true", "t", "yes", "y", "1":
		return input.Off, nil
	}
	// MySQL, Go and .NET write these for a time that was never set.
	if strings.HasPrefix(word, "0000-00-00") || strings.HasPrefix(word, "0001-01-01") {
		return input.On, nil
	}
	if status, ok := s[word]; ok {
		return status, nil
	}
	if saysOff(word) || isDate(word, dates) {
		return input.Off, nil
	}
	return input.Off, errors.New("write true, false or the date of the revocation")
}

// isDate is true too for a date that can be read in two ways.
func isDate(text string, dates input.Dates) bool {
	when, err := dates.Parse(text)
	return !when.IsZero() || errors.Is(err, input.ErrDateOrder)
}

// saysOff reports whether text is a status that is off, and too long a word to be a plain "no".
func saysOff(text string) bool {
	if len(text) <= len("false") || len(text) > len("deactivated") {
		return false
	}
	meaning, err := input.ParseStatus(text)
	return (err == nil && meaning == input.Off) || roles[foldWord(text)] == offWord
}

// setStatus only ever sets off, so that one column cannot undo another's revocation.
func (b *builder) setStatus(off *bool, f field, word string) error {
	status, err := b.Statuses.parse(word)
	if err != nil {
		return err
	}
	switch status {
	case input.Off:
		*off = true
	case input.Pending:
		*off = true
		adapter.Warn(&b.Record, reason.Reinterpreted, f.String(),
			"Only a product can be pending, so this %s arrives switched off. Approve it in the org when it is due.", f)
	}
	return nil
}

func (b *builder) setRevoked(word string) error {
	status, err := b.Statuses.parseRevoked(word, b.Dates)
	if err == nil && status != input.On {
		b.Revoked = true
	}
	return err
}

// noteBlankStatus is for an empty value where yes or no should be. To a database that is not yes,
// but in a table it may only be a cell that nobody has filled.
func (b *builder) noteBlankStatus(index int, f field) {
	c := b.row.columns[index]
	isNull := b.row.values[index].kind == nullValue
	isYesOrNo := c.sense.topic == onSwitch
	switch {
	case isNull && isYesOrNo:
		b.failField(target{field: f}, errors.New("it is null, which is neither true nor false; write one of them"))
	case f == fieldStatus && (isNull || isYesOrNo):
		b.blankStatus = c.label(index)
	}
}

// tellsWhenItBegan spots a past date in a column, such as "activated", that only its words have made a status.
func (b *builder) tellsWhenItBegan(index int) bool {
	c := b.row.columns[index]
	if c.sense.topic != onSwitch || !c.isInferred() {
		return false
	}
	when, err := b.Dates.Parse(b.row.values[index].text())
	return err == nil && !when.IsZero() && when.Before(time.Now())
}
