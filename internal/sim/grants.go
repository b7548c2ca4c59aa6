package sim

import "slices"

// addGrants puts products on a key. One that is already there keeps its status.
func (c *call) addGrants(k *key, products []*productJSON) {
	for _, product := range products {
		if k.hasProduct(product.Name) && !c.quirks.ReaddResetsProduct {
			continue
		}
		status := Approved
		if product.isManual() {
			status = Pending
		}
		k.setGrant(product.Name, status)
	}
}

func (c *call) checkGrantWritable(product string) *apiError {
	if !c.key.hasProduct(product) {
		return invalid("APIProduct is not associated with consumer key %s", c.key.value)
	}
	return c.checkRevokedKeyWritable()
}

func setGrantStatus(c *call) (reply, *apiError) {
	product := c.path.item
	sent, err := c.readKeyAction()
	if err != nil {
		return reply{}, err
	}
	if err := c.checkGrantWritable(product); err != nil {
		return reply{}, err
	}
	c.takeEffect(func() {
		if c.key.hasProduct(product) {
			c.key.setGrant(product, approvalStatus(sent == revoke))
		}
	})
	return noContent()
}

func deleteGrant(c *call) (reply, *apiError) {
	product := c.path.item
	if err := c.checkGrantWritable(product); err != nil {
		return reply{}, err
	}
	c.key.removeGrant(product)
	return getKey(c)
}

// grantStatus returns the product's status on the key, or "" if the key lacks it.
func (k *key) grantStatus(product string) Status {
	for _, grant := range k.grants {
		if grant.Product == product {
			return grant.Status
		}
	}
	return ""
}

func (k *key) hasProduct(product string) bool { return k.grantStatus(product) != "" }

// setGrant and removeGrant work on a copy, as a reply that is being sent may share the list.
func (k *key) setGrant(product string, status Status) {
	k.grants = slices.Clone(k.grants)
	i := slices.IndexFunc(k.grants, func(g Grant) bool { return g.Product == product })
	if i >= 0 {
		k.grants[i].Status = status
		return
	}
	k.grants = append(k.grants, Grant{Product: product, Status: status})
}

func (k *key) removeGrant(product string) {
	k.grants = slices.DeleteFunc(slices.Clone(k.grants), func(g Grant) bool { return g.Product == product })
}
