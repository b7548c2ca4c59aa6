package native

import (
	"errors"
	"fmt"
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
	if inner, ok := postgresArray(v); ok {
		v = value{kind: stringValue, raw: inner}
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
		for part := range strings.FieldsFuncSeq(v.text(), isListSeparator) {
			part = strings.TrimSpace(part)
			if part != "" {
				elements = append(elements, value{kind: cellValue, raw: part})
			}
		}
	}
	return elements, nil
}

func isListSeparator(r rune) bool { return strings.ContainsRune(cell.ListSeparators, r) }

// postgresArray returns "a,b" for {a,b}. With a quote in it, such a text is taken for JSON.
func postgresArray(v value) (inner string, ok bool) {
	if !v.isScalar() {
		return "", false
	}
	inner, opened := strings.CutPrefix(v.text(), "{")
	inner, closed := strings.CutSuffix(inner, "}")
	return inner, opened && closed && !strings.Contains(inner, `"`)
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
func parseGrants(v value) ([]sources.Grant, error) {
	elements, err := listElements(v)
	if err != nil {
		return nil, err
	}
	var grants []sources.Grant
	for _, element := range elements {
		grant, err := parseGrant(element)
		if err != nil {
			return nil, err
		}
		grants = append(grants, grant)
	}
	return grants, nil
}

// parseGrant reads NAME, NAME:STATUS or an object.
func parseGrant(element value) (sources.Grant, error) {
	if !element.isScalar() {
		return parseGrantObject(element)
	}
	colon := strings.LastIndexByte(element.raw, ':')
	if colon < 0 {
		return newGrant(element.raw, "")
	}

	name := strings.TrimSpace(element.raw[:colon])
	status := strings.TrimSpace(element.raw[colon+1:])
	if status == "" {
		return sources.Grant{}, errProductStatus
	}
	return newGrant(name, status)
}

func parseGrantObject(object value) (sources.Grant, error) {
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
	return newGrant(name, status)
}

func resemblesField(name string) bool { return nearMiss(name) != noField || hint(name) != noField }

func newGrant(name, statusWord string) (sources.Grant, error) {
	if name == "" {
		return sources.Grant{}, errProductShape
	}
	status, err := input.ParseGrantStatus(statusWord)
	if err != nil {
		return sources.Grant{}, errProductStatus
	}
	return sources.Grant{Product: name, Status: status}, nil
}
