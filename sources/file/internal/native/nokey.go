package native

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// This file has what only its row shows to be no key. What the value itself shows is up to input.IsPlaceholder.

var (
	totalLabel  = regexp.MustCompile(`(?i)^((grand |sub ?)?totals?|sum|count)( \w+)?:?$`)
	wordsOrDate = regexp.MustCompile(`^(([A-Za-z][a-z]+|[A-Z]{2,})([_-]|$))+$|^\d{4}-\d\d-\d\d$`)
	// "#12" is a row's number.
	commentMark = regexp.MustCompile(`^(#(\D|$)|//|--\s)`)
)

// checkKeyInRow fails a record whose key is a total or a row's id, or whose row is commented out.
func (b *builder) checkKeyInRow() {
	if b.row.isCommentedOut() {
		b.fail(reason.NotAKey, fieldKey.String(), "The row is commented out. Delete it, or take the mark off its first cell.")
		return
	}
	if isStatusWord(b.Key.Reveal()) {
		b.fail(reason.NotAKey, fieldKey.String(), "A status stands in place of the key. Fill in the key and its status, or delete the row.")
		return
	}
	if b.row.isBelowRandomKey && isWordsOrDate(b.Key.Reveal()) {
		adapter.Warn(&b.Record, reason.DoubtfulSource, fieldKey.String(),
			"The key reads like words or a date, unlike those above it. Check that it is not a remark in place of a key.")
	}
	if !isSmallNumber(b.Key.Reveal()) {
		return
	}
	keyIndex := slices.IndexFunc(b.row.columns, func(c *column) bool { return c.holds(fieldKey) })
	isUsersChoice := b.row.columns[keyIndex].overrides != nil
	likelier := b.row.unreadKeyLike()
	switch {
	case b.isTotal(b.row.values[keyIndex]):
		b.fail(reason.NotAKey, fieldKey.String(), "The row is a total, and its number is no key. Delete the row.")
	case likelier != nil && !isUsersChoice:
		b.fail(reason.NotAKey, fieldKey.String(), "The key is a small number, like a row's id, and another column looks like a key. "+
			"If that is it, pass --column key="+likelier.flagValue()+".")
	default:
		adapter.Warn(&b.Record, reason.DoubtfulSource, fieldKey.String(),
			"The key is a small number, which anyone can guess. Check that it is not a row's id.")
	}
}

func isSmallNumber(text string) bool {
	const maxDigits = 7
	return text != "" && len(text) <= maxDigits && text[0] != '0' && strings.Trim(text, "0123456789") == ""
}

// isStatusWord spots a key that someone has overwritten with "revoked" or "pending".
func isStatusWord(text string) bool { return saysOff(text) || strings.EqualFold(text, "pending") }

// isWordsOrDate spots what people write where there is no key, such as not_issued.
func isWordsOrDate(text string) bool {
	const minLength, maxLength = 3, 19
	return len(text) >= minLength && len(text) <= maxLength && wordsOrDate.MatchString(text)
}

func (b *builder) isTotal(key value) bool {
	countsKeysAbove := key.text() == strconv.Itoa(b.row.longKeysAbove)
	hasLabel := slices.ContainsFunc(b.row.values, func(v value) bool { return totalLabel.MatchString(v.text()) })
	return key.marks.Formula || countsKeysAbove || hasLabel
}

// unreadKeyLike returns a column that is not read and holds something like a key, or nil.
func (r row) unreadKeyLike() *column {
	for i, v := range r.values {
		if r.columns[i].isUnread() && scrub.LooksLikeKey(v.text()) {
			return r.columns[i]
		}
	}
	return nil
}

func (r row) isCommentedOut() bool {
	if len(r.values) == 0 || r.values[0].kind != cellValue {
		return false
	}
	first := r.values[0].raw
	mayBeMarked := first != "" && strings.ContainsAny(first[:1], "#/-")
	return mayBeMarked && commentMark.MatchString(first) && !input.IsFailedValue(first)
}

// isAnotherHeader spots the header of a second table, under which the columns may be in another order.
func (o Options) isAnotherHeader(cells []string, columns []*column) bool {
	// This is cheap, and rules out nearly every row.
	if slices.ContainsFunc(cells, func(text string) bool { return strings.Contains(text, "@") || scrub.LooksLikeKey(text) }) {
		return false
	}
	keyHeader := cmp.Or(o.Columns.headerOf(fieldKey), "token")
	var filled, named int
	var namesKey, movesKey bool
	for i, text := range cells {
		_, statusErr := input.ParseStatus(text)
		if statusErr == nil {
			continue // "active" is both a column's name and a value
		}
		filled++
		f := targetOf(text).field
		isKey := f == fieldKey || sameHeader(text, keyHeader)
		namesKey = namesKey || isKey
		movesKey = movesKey || (isKey && !columns[i].holds(fieldKey))
		if isKey || f != noField {
			named++
		}
	}
	// In its own column, the word may be a made-up key.
	isMostlyNames := named == filled || (movesKey && 2*named >= filled)
	return namesKey && named > 1 && isMostlyNames
}
