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
	kind string
	// punctuation is allowed beside ASCII letters and digits.
	punctuation     string
	longest         int
	startsWithAlnum bool
}

var (
	appNames      = nameRule{"app", " _-.#$%", 255, true}
	appGroupNames = nameRule{"AppGroup", " _-.$%", 255, false}
	productNames  = nameRule{"product", " _-.#$%", 255, false}
	mailboxNames  = nameRule{"owner", "_-.+", 64, true}
)

func isAlnum(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

func (rule nameRule) refuses(r rune) bool {
	return !isAlnum(r) && !strings.ContainsRune(rule.punctuation, r)
}

func (rule nameRule) accepts(name string) bool {
	// As a path segment, a name of dots alone would point elsewhere.
	return strings.Trim(name, ".") != "" && strings.TrimSpace(name) == name && len(name) <= rule.longest &&
		!strings.ContainsFunc(name, rule.refuses) && (!rule.startsWithAlnum || isAlnum(rune(name[0])))
}

// rewrite depends on nothing but the name, so every run and every part of a job
// agrees on the result, and the digest keeps different names apart.
func (rule nameRule) rewrite(name string) string {
	digest := sha256.Sum256([]byte(name))
	suffix := hex.EncodeToString(digest[:5])
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(name))
	stem := strings.Join(strings.FieldsFunc(unaccented, rule.refuses), "-")
	stem = stem[:min(len(stem), rule.longest-len(suffix)-1)]
	if stem = strings.Trim(stem, rule.punctuation); stem == "" {
		return suffix
	}
	return stem + "-" + suffix
}

// fit returns name as Apigee accepts it, with a warning on r if that is another.
func (r *Record) fit(rule nameRule, name string) string {
	if rule.accepts(name) {
		return name
	}
	fitted := rule.rewrite(name)
	r.warn(reason.Renamed, strings.ToLower(rule.kind), fmt.Sprintf("Apigee refuses the %s name %q, so it becomes %q.", rule.kind, name, fitted))
	return fitted
}

func (r *Record) warn(code Reason, field, message string) {
	r.Warnings = append(r.Warnings, Problem{code, field, message})
}

func isEmail(name string) bool {
	mailbox, domain, _ := strings.Cut(name, "@")
	return mailbox != "" && strings.Trim(domain, ".") == domain && domain != "" && len(name) <= 254 && utf8.ValidString(name) &&
		!strings.ContainsFunc(mailbox, func(r rune) bool {
			return unicode.IsSpace(r) || !unicode.IsGraphic(r) || strings.ContainsRune(`"(),/:;<>[\]`, r)
		}) &&
		!strings.ContainsFunc(domain, func(r rune) bool {
			return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
		})
}
