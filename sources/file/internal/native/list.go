package native

import (
	"errors"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/sources"
)

// items returns the elements of a JSON list, or the parts of a text as cells.
func items(v value) ([]value, error) {
	text := v.text()
	// PostgreSQL writes an array as {a,b}.
	if inner, ok := strings.CutPrefix(text, "{"); ok && v.isScalar() && strings.HasSuffix(inner, "}") && !strings.Contains(inner, `"`) {
		v = value{kind: stringValue, raw: strings.TrimSuffix(inner, "}")}
	}
	v, err := v.unwrap()
	var all []value
	switch {
	case err != nil:
		return nil, err
	case v.kind == objectValue:
		return []value{v}, nil
	case v.kind == listValue:
		for _, item := range v.children() {
			if item.kind != nullValue {
				all = append(all, item)
			}
		}
		return all, nil
	}
	for part := range strings.FieldsFuncSeq(v.text(), func(r rune) bool { return strings.ContainsRune(cell.ListSeparators, r) }) {
		if part = strings.TrimSpace(part); part != "" {
			all = append(all, value{kind: cellValue, raw: part})
		}
	}
	return all, nil
}

func texts(v value) ([]string, error) {
	all, err := items(v)
	var list []string
	for _, item := range all {
		if !item.isScalar() {
			return nil, errors.New("it must be a list of names, like read;write")
		}
		list = append(list, item.raw)
	}
	return list, err
}

var errProductStatus = errors.New("a product's status is not a known word; write NAME, NAME:revoked or NAME:pending")

func grants(v value) ([]sources.Grant, error) {
	all, err := items(v)
	var list []sources.Grant
	for _, item := range all {
		grant, err := grantOf(item)
		if err != nil {
			return nil, err
		}
		list = append(list, grant)
	}
	return list, err
}

var errProductShape = errors.New(`a product must be a name, or an object like {"name": "gold", "status": "approved"}`)

func grantOf(item value) (sources.Grant, error) {
	if !item.isScalar() {
		return grantOfObject(item)
	}
	colon := strings.LastIndexByte(item.raw, ':')
	if colon < 0 {
		return newGrant(item.raw, "")
	}
	name, word := strings.TrimSpace(item.raw[:colon]), strings.TrimSpace(item.raw[colon+1:])
	if word == "" {
		return sources.Grant{}, errProductStatus
	}
	return newGrant(name, word)
}

func grantOfObject(object value) (sources.Grant, error) {
	var name, word string
	for member, v := range object.children() {
		var to *string
		switch f := targetOf(member).field; {
		case f == keyName, f == products:
			to = &name
		case f == status, f == productStatus:
			to = &word
		case f == revoked, f == ignored && (nearMiss(member) != ignored || hint(member) != ignored):
			return sources.Grant{}, fmt.Errorf("a product has a field that may be a misspelt name or status; %w", errProductShape)
		default:
			continue
		}
		if *to != "" || !v.isScalar() {
			return sources.Grant{}, errProductShape
		}
		*to = v.raw
	}
	return newGrant(name, word)
}

func newGrant(name, word string) (sources.Grant, error) {
	if name == "" {
		return sources.Grant{}, errProductShape
	}
	status, err := input.ParseGrantStatus(word)
	if err != nil {
		return sources.Grant{}, errProductStatus
	}
	return sources.Grant{Product: name, Status: status}, nil
}

var errAttributesShape = errors.New(`it must be a JSON object of texts like {"tier": "gold"}, or a list like [{"name": "tier", "value": "gold"}]`)

// addAttributes reads an object, or a list of names and values as Apigee writes it.
func addAttributes(to *map[string]string, v value) error {
	v, err := v.unwrap()
	switch {
	case err != nil:
		return err
	case v.isScalar() && v.text() == "":
		return nil
	case v.isScalar():
		return errAttributesShape
	}
	for name, child := range v.children() {
		if v.kind == listValue {
			if name, child, err = namedValue(child); err != nil {
				return err
			}
		}
		if err := addAttribute(to, name, child); err != nil {
			return err
		}
	}
	return nil
}

func namedValue(pair value) (name string, v value, _ error) {
	if pair.kind != objectValue {
		return "", v, errAttributesShape
	}
	v = value{kind: stringValue} // Apigee leaves out an empty value
	for member, child := range pair.children() {
		switch {
		case strings.EqualFold(member, "name") && child.isScalar():
			name = child.raw
		case strings.EqualFold(member, "value"):
			v = child
		default:
			return "", v, errAttributesShape
		}
	}
	return name, v, nil
}

// addAttribute keeps a nested list or object as its JSON text.
func addAttribute(to *map[string]string, name string, v value) error {
	if v.isEmpty() {
		return nil
	}
	if old, ok := (*to)[name]; ok && old != v.text() {
		return errors.New("it gives one attribute two values; remove one")
	}
	if *to == nil {
		*to = map[string]string{}
	}
	(*to)[name] = v.text()
	return nil
}
