package scrub

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/sources"
)

// A keyRule says from which length on a run of characters may be a key. The
// rule is the same everywhere; its bounds depend on what a false alarm costs.
type keyRule struct {
	// minWithDigit is for a run with a digit in it.
	minWithDigit int
	// minWithoutDigit is for a run without. Zero means that no such run is taken for a key.
	minWithoutDigit int
}

var (
	// inValue is for a cell or a name of a row that is in doubt already.
	inValue = keyRule{minWithDigit: 12}
	// inName is for a name that is about to be shown, so it masks long words too.
	inName = keyRule{minWithDigit: 12, minWithoutDigit: 24}
	// inValidRow is for a row with nothing else wrong, where apps such as "shop20240101" are common.
	inValidRow = keyRule{minWithDigit: 14}
	// inReply is for a server's message, which is of little use without its names and ids.
	inReply = keyRule{minWithDigit: 16}
)

func (r keyRule) matches(run string) bool {
	if r.minWithoutDigit > 0 && len(run) >= r.minWithoutDigit {
		return true
	}
	return len(run) >= r.minWithDigit && hasDigit(run)
}

func hasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }

var (
	keyAlphabet = regexp.MustCompile(`^[\w+/=-]+$`)
	// leadingWord is a whole name, or the mailbox of an e-mail.
	leadingWord = regexp.MustCompile(`^[\w-]+(@|$)`)
)

// LooksLikeKey reports whether text is one long run of letters and digits.
func LooksLikeKey(text string) bool {
	return inValue.matches(text) && keyAlphabet.MatchString(text)
}

// Name masks the name of an owner or app if it looks like a key.
func Name(name string) string {
	word := strings.TrimSuffix(leadingWord.FindString(name), "@")
	if !inName.matches(word) {
		return name
	}
	return sources.NewSecret(word).Masked() + name[len(word):]
}

// LooksShifted reports whether a row's cells seem to have slipped by a column:
// its app is named like a key, while its key or secret is too short to be one.
func LooksShifted(app string, key, secret sources.Secret) bool {
	isLong := func(run string) bool { return len(run) >= inValidRow.minWithDigit }
	shortSecret := !secret.IsZero() && !isLong(secret.Reveal())
	if isLong(key.Reveal()) && !shortSecret {
		return false
	}
	// Words joined by dashes or spaces are a name, however long.
	words := strings.FieldsFunc(app, func(r rune) bool { return r == '-' || r == ' ' })
	return inValidRow.matches(app) && slices.ContainsFunc(words, isLong)
}
