package input

import (
	"slices"
	"strings"
)

// IsPlaceholder reports whether text stands in for a key or a secret. It is the one rule for every source.
func IsPlaceholder(text string) bool {
	return IsFailedValue(text) || isVariable(text) || isMask(text) || isFillerText(text) || isZeros(text)
}

// isZeros spots a number or a UUID that was never set.
func isZeros(text string) bool { return text != "" && strings.Trim(text, "0-") == "" }

// The patterns are slow, so each is tried only after a cheap test that rules out nearly every real key.
var (
	failedValue = lazyRegexp(`^(#(N/A|[A-Z_/0]+[!?])|Err:\d+|System(\.\w+)+(\[.*\]|` + "`" + `.*)?|\[object \w+\])$`)
	variable    = lazyRegexp(`\$\{|\{\{|^(<.*>|\[.*\]|\{.*\}|[$@][\w.]*\(.*\)|\$[A-Za-z_]+|\$[A-Z][A-Z0-9_]*|%\w+%|__[A-Z][A-Z0-9_]*__)$`)
	maskMarks   = lazyRegexp(`\*{3}|\.{3}|#{4}|[…•●]`)
	crosses     = lazyRegexp(`x{4,}|X{4,}`)
	// A name in capitals that ends in KEY is a variable that nothing has filled in.
	variableName = lazyRegexp(`^[A-Z_]+_(KEY|SECRET|TOKEN)$`)
	wholeFiller  = lazyRegexp(`(?i)^(-+|true|false|null|nil|none|nan|n/a|undefined|unknown|hidden|removed|string|` +
		`todo|your(api)?(key|secret)(here)?|(primary|secondary|user|app|insert)[_-]?key)$`)
)

// IsFailedValue reports whether text is what a program writes where it has failed to
// give a value: a spreadsheet's #N/A, or the name of a type such as System.Object[].
func IsFailedValue(text string) bool {
	return strings.ContainsAny(text, "#:.[") && !strings.Contains(text, "@") && failedValue().MatchString(text)
}

func isVariable(text string) bool {
	mayBeOne := strings.ContainsAny(text, "${<[%@") || strings.HasPrefix(text, "__")
	return mayBeOne && variable().MatchString(text)
}

// maxPlaceholder is longer than any mask or filler text.
const maxPlaceholder = 100

func isMask(text string) bool {
	if strings.ContainsAny(text, "*.#…•●") && maskMarks().MatchString(text) {
		return true
	}
	hasCrosses := strings.Contains(text, "xxxx") || strings.Contains(text, "XXXX")
	if !hasCrosses || len(text) > maxPlaceholder {
		return false
	}
	// Among a million random keys, a few have four in a row. None has eight, and a mask shows little else.
	const surelyMask, maxShown = 8, 8
	return slices.ContainsFunc(wordsOf(text), func(word string) bool {
		shown := len(crosses().ReplaceAllString(word, ""))
		masked := len(word) - shown
		return masked >= surelyMask || (masked > 0 && shown <= maxShown)
	})
}

// fillerWords tell the reader to put something in their place.
var fillerWords = strings.Fields("placeholder replace replaceme changeme changeit fixme tbd your redacted masked")

// lastFillerWords do so only at the end, as in put-key-here but not in here-maps-key.
var lastFillerWords = strings.Fields("me here todo")

// isFillerText spots words such as REPLACE_ME. Text with a digit may be a key that someone made up.
func isFillerText(text string) bool {
	if len(text) > maxPlaceholder || strings.ContainsAny(text, "0123456789") {
		return false
	}
	if wholeFiller().MatchString(text) || variableName().MatchString(text) {
		return true
	}
	// Random text may have a short word between two dashes, but then the other words mix their cases.
	words := wordsOf(text)
	isFiller := func(word string) bool { return slices.Contains(fillerWords, strings.ToLower(word)) }
	endsInFiller := len(words) > 0 && slices.Contains(lastFillerWords, strings.ToLower(words[len(words)-1]))
	hasFiller := endsInFiller || slices.ContainsFunc(words, isFiller) || slices.Contains(words, "TODO")
	return hasFiller && (len(words) == 1 || !slices.ContainsFunc(words, mixesCases))
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("_-. ", r) })
}

// mixesCases is false for word, Word and WORD.
func mixesCases(word string) bool {
	rest := word[1:]
	return rest != strings.ToLower(rest) && word != strings.ToUpper(word)
}
