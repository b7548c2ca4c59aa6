package native

import (
	"errors"
	"strings"
)

var errAttributesShape = errors.New(`it must be a JSON object of texts like {"tier": "gold"}, ` +
	`or a list like [{"name": "tier", "value": "gold"}]`)

// setAttributes reads a column that holds one attribute, or all of them.
func setAttributes(attributes *map[string]string, to target, v value) error {
	if to.attribute == "" {
		return addAttributes(attributes, v)
	}
	return addAttribute(attributes, to.attribute, v)
}

// addAttributes reads an object, or a list of names and values as Apigee writes it.
func addAttributes(attributes *map[string]string, v value) error {
	v, err := v.parseEmbeddedJSON()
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
			name, child, err = parseNameAndValue(child)
			if err != nil {
				return err
			}
		}
		if err := addAttribute(attributes, name, child); err != nil {
			return err
		}
	}
	return nil
}

// parseNameAndValue reads {"name": "tier", "value": "gold"}.
func parseNameAndValue(pair value) (name string, v value, err error) {
	if pair.kind != objectValue {
		return "", value{}, errAttributesShape
	}
	v = value{kind: stringValue} // Apigee leaves out an empty value
	for member, child := range pair.children() {
		switch {
		case strings.EqualFold(member, "name") && child.isScalar():
			name = child.raw
		case strings.EqualFold(member, "value"):
			v = child
		default:
			return "", value{}, errAttributesShape
		}
	}
	return name, v, nil
}

// addAttribute keeps a nested list or object as its JSON text.
func addAttribute(attributes *map[string]string, name string, v value) error {
	if v.isEmpty() {
		return nil
	}
	text := v.text()
	if earlier, ok := (*attributes)[name]; ok && earlier != text {
		return errors.New("it gives one attribute two values; remove one")
	}
	if *attributes == nil {
		*attributes = map[string]string{}
	}
	(*attributes)[name] = text
	return nil
}
