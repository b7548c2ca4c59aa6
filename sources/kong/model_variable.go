package kong

import (
	"regexp"
	"strings"
)

// unsetMark starts the text that takes the place of a template with no value, as in $unset(DECK_KEY). That is plain
// text to YAML with or without quotes around it, and Apigee would refuse it.
const unsetMark = "$unset("

var (
	unsetVariable = regexp.MustCompile(regexp.QuoteMeta(unsetMark) + `(DECK_\w+)\)`)
	// deck file render writes a variable's name in place of its value.
	renderedVariable = regexp.MustCompile(`(^|[^A-Za-z0-9])DECK_[A-Z0-9_]+`)
)

// unsetPlaceholder returns the text for a variable with no value. The name is empty if the template reads none.
func unsetPlaceholder(name string) []byte { return []byte(unsetMark + name + ")") }

// isVariable reports whether one of decK's variables stands where its value should.
func isVariable(value string) bool {
	if strings.Contains(value, unsetMark) {
		return true
	}
	// Contains spares nearly every value the regular expression.
	return strings.Contains(value, "DECK_") && renderedVariable.MatchString(value)
}

// explainVariable ends a sentence about a value for which isVariable holds.
func explainVariable(value string) string {
	if match := unsetVariable.FindStringSubmatch(value); match != nil {
		return "the variable " + match[1] + ", which is not set; " +
			"set it in the environment as for decK, or export with deck gateway dump"
	}
	return "a variable's name or a template, not its value; " +
		"use deck file render --populate-env-vars, or export with deck gateway dump"
}
