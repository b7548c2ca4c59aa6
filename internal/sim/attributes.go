package sim

import "slices"

// readAttributes checks the attributes of an owner, an app or a product.
func (c *call) readAttributes(sent []attributeJSON) ([]attribute, *apiError) {
	list, err := parseAttributes(sent)
	if err != nil {
		return nil, err
	}

	count := len(list)
	for _, a := range list {
		isBuiltIn := a.name == "DisplayName" || a.name == "Notes"
		if isBuiltIn && c.quirks.DisplayNameNotCounted {
			count--
		}
	}
	if count > maxAttributes {
		return nil, invalid("%d attributes exceed the limit of %d", count, maxAttributes)
	}
	return list, nil
}

func (c *call) readKeyAttributes(sent []attributeJSON) ([]attribute, *apiError) {
	if c.quirks.KeyAttributesUnlimited {
		return parseAttributes(sent)
	}
	return c.readAttributes(sent)
}

// parseAttributes lets the last of a repeated name win.
func parseAttributes(sent []attributeJSON) ([]attribute, *apiError) {
	var list []attribute
	for _, item := range sent {
		a := attribute{name: item.Name}
		if item.Value != nil {
			a.value = *item.Value
		}
		if a.name == "" || len(a.name) > maxAttributeName {
			return nil, invalid("An attribute's name must have 1 to %d bytes", maxAttributeName)
		}
		if len(a.value) > maxAttributeValue {
			return nil, invalid("The value of attribute %s is longer than %d bytes", a.name, maxAttributeValue)
		}

		if i := findAttribute(list, a.name); i >= 0 {
			list[i] = a
		} else {
			list = append(list, a)
		}
	}
	return list, nil
}

func findAttribute(list []attribute, name string) int {
	return slices.IndexFunc(list, func(a attribute) bool { return a.name == name })
}

func (c *call) encodeAttributes(list []attribute) []attributeJSON {
	return mapSlice(list, c.encodeAttribute)
}

func (c *call) encodeAttribute(a attribute) attributeJSON {
	if a.value == "" && !c.quirks.EmptyValuesKept {
		return attributeJSON{Name: a.name}
	}
	return attributeJSON{Name: a.name, Value: new(a.value)}
}

// attributes returns those of the app or, failing that, the developer that the path names.
func (c *call) attributes() []attribute {
	if c.app != nil {
		return c.app.attributes
	}
	return c.owner.attributes
}

func (c *call) storeAttributes(sent []attributeJSON) *apiError {
	list, err := c.readAttributes(sent)
	if err != nil {
		return err
	}
	if c.app == nil {
		c.owner.attributes = list
		c.owner.modified = c.now.UnixMilli()
		return nil
	}
	if err := c.checkAppWritable(); err != nil {
		return err
	}
	c.app.attributes = list
	c.app.modified = c.now.UnixMilli()
	return nil
}

func listAttributes(c *call) (reply, *apiError) {
	return success(attributesJSON{c.encodeAttributes(c.attributes())})
}

func replaceAttributes(c *call) (reply, *apiError) {
	var body attributesJSON
	if err := c.decode(&body); err != nil {
		return reply{}, err
	}
	if err := c.storeAttributes(body.Attribute); err != nil {
		return reply{}, err
	}
	return listAttributes(c)
}

func getAttribute(c *call) (reply, *apiError) {
	i := findAttribute(c.attributes(), c.path.item)
	if i < 0 {
		return reply{}, notFound("Attribute %s does not exist", c.path.item)
	}
	return success(c.encodeAttribute(c.attributes()[i]))
}

func setAttribute(c *call) (reply, *apiError) {
	var body attributeJSON
	if err := c.decode(&body); err != nil {
		return reply{}, err
	}
	body.Name = c.path.item
	all := append(c.encodeAttributes(c.attributes()), body) // the last of a name wins
	if err := c.storeAttributes(all); err != nil {
		return reply{}, err
	}
	return getAttribute(c)
}

func deleteAttribute(c *call) (reply, *apiError) {
	deleted, err := getAttribute(c)
	if err != nil {
		return reply{}, err
	}
	all := c.encodeAttributes(c.attributes())
	rest := slices.DeleteFunc(all, func(a attributeJSON) bool { return a.Name == c.path.item })
	if err := c.storeAttributes(rest); err != nil {
		return reply{}, err
	}
	return deleted, nil
}
