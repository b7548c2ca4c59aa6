package native

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	errProductStatus = errors.New("a product's status is not a known word; write NAME, NAME:revoked or NAME:pending")
	errProductShape  = errors.New(`a product must be a name, or an object like {"name": "gold", "status": "approved"}`)
)

// listElements returns the elements of a JSON list, or the parts of a text as cells.
func listElements(v value) ([]value, error) {
	if elements, ok := postgresArray(v); ok {
		return elements, nil
	}
	v, err := v.parseEmbeddedJSON()
	if err != nil {
		return nil, err
	}

	var elements []value
	switch v.kind {
	case objectValue:
		elements = []value{v}
	case listValue:
		for _, element := range v.children() {
			if element.kind != nullValue {
				elements = append(elements, element)
			}
		}
	default:
		elements = splitText(v.text())
	}
	return elements, nil
}

func splitText(text string) []value {
	var elements []value
	for part := range strings.FieldsFuncSeq(text, isListSeparator) {
		part = strings.TrimSpace(part)
		if part != "" {
			elements = append(elements, value{kind: cellValue, raw: part})
		}
	}
	return elements
}

func isListSeparator(r rune) bool { return strings.ContainsRune(cell.ListSeparators, r) }

// postgresElement matches an element of a PostgreSQL array, and the comma or brace after it.
var postgresElement = regexp.MustCompile(`^\s*(?:"((?:[^"\\]|\\.)*)"|([^"{},]*))\s*(?:,|\}$)`)

var backslashEscape = regexp.MustCompile(`\\(.)`)

// postgresArray reads a text such as {gold,"partner tier",NULL}. No JSON object has that form.
func postgresArray(v value) (elements []value, ok bool) {
	rest, opened := strings.CutPrefix(v.text(), "{")
	if !v.isScalar() || !opened || !strings.HasSuffix(rest, "}") {
		return nil, false
	}
	for rest != "" {
		match := postgresElement.FindStringSubmatch(rest)
		if match == nil {
			return nil, false
		}
		rest = rest[len(match[0]):]
		quoted, bare := match[1], match[2]
		if quoted != "" {
			elements = append(elements, value{kind: stringValue, raw: backslashEscape.ReplaceAllString(quoted, "$1")})
		} else if !strings.EqualFold(bare, "NULL") {
			elements = append(elements, splitText(bare)...)
		}
	}
	return elements, true
}

// parseScopes also splits a text at spaces, as OAuth writes a list of scopes.
func parseScopes(v value) ([]string, error) {
	names, err := parseNames(v)
	isSpeltOut := !v.isScalar() || strings.HasPrefix(v.text(), "[")
	if err != nil || isSpeltOut || names == nil {
		return names, err
	}
	return strings.Fields(strings.Join(names, " ")), nil
}

// parseNames reads a list of scopes or tags.
func parseNames(v value) ([]string, error) {
	elements, err := listElements(v)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, element := range elements {
		if !element.isScalar() {
			return nil, errors.New("it must be a list of names, like read;write")
		}
		names = append(names, element.raw)
	}
	return names, nil
}

// parseGrants reads a list of products.
func parseGrants(v value, statuses Statuses) ([]sources.Grant, error) {
	elements, err := listElements(v)
	if err != nil {
		return nil, err
	}
	var grants []sources.Grant
	for _, element := range elements {
		grant, err := parseGrant(element, statuses)
		if err != nil {
			return nil, err
		}
		grants = append(grants, grant)
	}
	return grants, nil
}

// parseGrant reads NAME, NAME:STATUS or an object.
func parseGrant(element value, statuses Statuses) (sources.Grant, error) {
	if !element.isScalar() {
		return parseGrantObject(element, statuses)
	}
	colon := strings.LastIndexByte(element.raw, ':')
	if colon < 0 {
		return newGrant(element.raw, "", statuses)
	}

	name := strings.TrimSpace(element.raw[:colon])
	status := strings.TrimSpace(element.raw[colon+1:])
	if status == "" {
		return sources.Grant{}, errProductStatus
	}
	return newGrant(name, status, statuses)
}

func parseGrantObject(object value, statuses Statuses) (sources.Grant, error) {
	var name, status string
	for member, v := range object.children() {
		var part *string
		f := targetOf(member).field
		switch {
		case f == fieldKeyName, f == fieldProducts:
			part = &name
		case f == fieldStatus, f == fieldProductStatus:
			part = &status
		case f == fieldRevoked, f == noField && resemblesField(member):
			return sources.Grant{}, fmt.Errorf("a product has a field that may be a misspelt name or status; %w", errProductShape)
		default:
			continue
		}

		givenTwice := *part != ""
		if givenTwice || !v.isScalar() {
			return sources.Grant{}, errProductShape
		}
		*part = v.raw
	}
	return newGrant(name, status, statuses)
}

func resemblesField(name string) bool {
	return nearMiss(name) != noField || senseOf(name).limitsAccess()
}

func newGrant(name, word string, statuses Statuses) (sources.Grant, error) {
	name = strings.TrimSpace(name)
	if name == "" {
		return sources.Grant{}, errProductShape
	}
	if input.IsFailedValue(name) {
		return sources.Grant{}, errFailedValue
	}
	status, err := statuses.parseGrant(word)
	if err != nil {
		return sources.Grant{}, errProductStatus
	}
	return sources.Grant{Product: name, Status: status}, nil
}
