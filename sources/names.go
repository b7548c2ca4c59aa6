package sources

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/keyhaul/keyhaul/internal/reason"
)

// A nameRule is what Apigee accepts as one kind of name.
type nameRule struct {
	// kind is what messages call the thing that is named.
	kind string
	// punctuation is allowed beside ASCII letters and digits.
	punctuation     string
	maxLength       int
	startsWithAlnum bool
}

var (
	appNames      = nameRule{kind: "app", punctuation: " _-.#$%", maxLength: 255, startsWithAlnum: true}
	appGroupNames = nameRule{kind: "AppGroup", punctuation: " _-.$%", maxLength: 255}
	productNames  = nameRule{kind: "product", punctuation: " _-.#$%", maxLength: 255}
	mailboxNames  = nameRule{kind: "owner", punctuation: "_-.+", maxLength: 64, startsWithAlnum: true}
)

// fitName returns name as Apigee accepts it, with a warning on r if that is another.
func (r *Record) fitName(rule nameRule, name string) string {
	if rule.accepts(name) {
		return name
	}
	rewritten := rule.rewrite(name)
	message := fmt.Sprintf("Apigee refuses the %s name %q, so it becomes %q.", rule.kind, name, rewritten)
	r.warn(reason.Renamed, strings.ToLower(rule.kind), message)
	return rewritten
}

func (rule nameRule) accepts(name string) bool {
	switch {
	case strings.Trim(name, ".") == "":
		return false // as a path segment, a name of dots alone would point elsewhere
	case strings.TrimSpace(name) != name, len(name) > rule.maxLength:
		return false
	case rule.startsWithAlnum && !isAlnum(rune(name[0])):
		return false
	}
	return !strings.ContainsFunc(name, rule.refuses)
}

func (rule nameRule) refuses(r rune) bool {
	return !isAlnum(r) && !strings.ContainsRune(rule.punctuation, r)
}

// rewrite depends on nothing but the name, so every run and every part of a job
// agrees on the result, and the digest keeps different names apart.
func (rule nameRule) rewrite(name string) string {
	digest := sha256.Sum256([]byte(name))
	suffix := hex.EncodeToString(digest[:5])

	stem := strings.Join(strings.FieldsFunc(withoutAccents(name), rule.refuses), "-")
	room := rule.maxLength - len("-") - len(suffix)
	stem = stem[:min(len(stem), room)]
	stem = strings.Trim(stem, rule.punctuation)
	if stem == "" {
		return suffix
	}
	return stem + "-" + suffix
}

func withoutAccents(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(text))
}

// isAlnum reports whether r is an ASCII letter or digit.
func isAlnum(r rune) bool {
	isLower := 'a' <= r && r <= 'z'
	isUpper := 'A' <= r && r <= 'Z'
	isDigit := '0' <= r && r <= '9'
	return isLower || isUpper || isDigit
}

func isEmail(name string) bool {
	const maxLength = 254
	if len(name) > maxLength || !utf8.ValidString(name) {
		return false
	}
	mailbox, domain, _ := strings.Cut(name, "@")
	return isMailbox(mailbox) && isDomain(domain)
}

func isMailbox(text string) bool {
	refused := func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsGraphic(r) || strings.ContainsRune(`"(),/:;<>[\]`, r)
	}
	return text != "" && !strings.ContainsFunc(text, refused)
}

func isDomain(text string) bool {
	if text == "" || strings.Trim(text, ".") != text {
		return false
	}
	refused := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
	}
	return !strings.ContainsFunc(text, refused)
}
