package sim

import (
	"cmp"
	"slices"
	"time"
)

// readNewKey drops the body's products: creation attaches none.
func (c *call) readNewKey() (keyJSON, *int64JSON, *apiError) {
	if c.owner.kind == AppGroup {
		var body keyRequestJSON[Grant]
		err := c.decode(&body)
		return body.keyJSON, body.ExpiresInSeconds, err
	}
	var body keyRequestJSON[any]
	err := c.decode(&body)
	return body.keyJSON, body.ExpiresInSeconds, err
}

func createKey(c *call) (reply, *apiError) {
	body, lifetime, err := c.readNewKey()
	if err != nil {
		return reply{}, err
	}
	expires, lifetimeErr := c.expiry(lifetime, time.Second)
	attributes, attributeErr := c.readKeyAttributes(body.Attributes)
	if err := cmp.Or(lifetimeErr, attributeErr, c.checkNewKey(body), c.checkAppWritable(), c.checkRoomForKey()); err != nil {
		return reply{}, err
	}
	k := c.org.addKey(c.app, body.ConsumerKey, c.now.UnixMilli())
	k.secret, k.expires, k.attributes = body.ConsumerSecret, expires, attributes
	if k.secret == "" {
		k.secret = randomCredential()
	}
	if c.quirks.KeyCreateKeepsScopes {
		k.scopes = body.Scopes
	}
	k.revoked = body.Status == Revoked && c.owner.kind == AppGroup && c.quirks.GroupKeyCreateHonoursStatus
	c.key = k
	return c.created(c.showKey(k))
}

func (c *call) checkNewKey(body keyJSON) *apiError {
	switch {
	case body.ConsumerKey == "":
		return invalid("consumerKey is required")
	case body.ConsumerSecret == "" && c.quirks.SecretRequired:
		return invalid("consumerSecret is required")
	case c.org.keys[body.ConsumerKey] != nil || c.now.Before(c.org.heldUntil[body.ConsumerKey]):
		return conflict("ConsumerKey already exists").coded("keymanagement.service.ConsumerKeyAlreadyExists")
	}
	err := cmp.Or(c.checkCredential("consumerKey", body.ConsumerKey), c.checkCredential("consumerSecret", body.ConsumerSecret))
	if err == nil && c.quirks.KeyCreateChecksScopes {
		return c.checkGrants(&key{}, nil, body.Scopes)
	}
	return err
}

func getKey(c *call) (reply, *apiError) { return success(c.showKey(c.key)) }

func deleteKey(c *call) (reply, *apiError) {
	c.removeKey(c.key)
	return getKey(c)
}

func (c *call) removeKey(k *key) {
	c.org.removeKey(k)
	if c.quirks.KeyFreedLate > 0 {
		c.org.heldUntil[k.value] = c.now.Add(c.quirks.KeyFreedLate)
	}
}

// updateKey adds products, and replaces attributes and scopes. Nil means that the body left them out.
func (c *call) updateKey(productNames []string, sentAttributes []attributeJSON, scopes []string) *apiError {
	k := c.key
	products, productErr := c.products(productNames)
	attributes, attributeErr := c.readKeyAttributes(sentAttributes)
	if err := cmp.Or(c.checkKeyWritable(), productErr, attributeErr, c.checkGrants(k, products, scopes)); err != nil {
		return err
	}
	c.grant(k, products)
	if sentAttributes != nil || c.quirks.UpdateClearsAttributes {
		k.attributes = attributes
	}
	if scopes != nil || c.quirks.UpdateClearsScopes {
		k.scopes = scopes
	}
	if c.quirks.UpdateApprovesKey {
		k.revoked = false
	}
	return nil
}

func (c *call) grant(k *key, products []*productJSON) {
	for _, p := range products {
		switch {
		case k.grant(p.Name) != "" && !c.quirks.ReaddResetsProduct:
		case p.manual():
			k.setGrant(p.Name, Pending)
		default:
			k.setGrant(p.Name, Approved)
		}
	}
}

// checkKeyAction passes on a parsed action, unless it is an approval that the app or owner forbids.
func (c *call) checkKeyAction(revoke bool, err *apiError) (bool, *apiError) {
	if err == nil && !revoke {
		err = c.checkAppWritable()
	}
	return revoke, err
}

func (c *call) setKeyStatus() (reply, *apiError) {
	revoke, err := c.checkKeyAction(c.action("approve", "revoke"))
	if err != nil {
		return reply{}, err
	}
	c.key.revoked = revoke
	return noContent()
}

func postDeveloperKey(c *call) (reply, *apiError) {
	if c.isAction() {
		return c.setKeyStatus()
	}
	var body keyRequestJSON[string]
	if err := c.decode(&body); err != nil {
		return reply{}, err
	}
	if err := c.updateKey(body.APIProducts, body.Attributes, body.Scopes); err != nil {
		return reply{}, err
	}
	return getKey(c)
}

func putDeveloperKey(c *call) (reply, *apiError) {
	var body keyRequestJSON[string]
	if err := c.decode(&body); err != nil {
		return reply{}, err
	}
	if err := c.updateKey(body.APIProducts, body.Attributes, orEmpty(body.Scopes)); err != nil {
		return reply{}, err
	}
	return getKey(c)
}

func postGroupKey(c *call) (reply, *apiError) {
	if c.query.Has("action") && c.quirks.GroupKeyActionQueryRefused {
		return reply{}, unknownParameter("action")
	}
	if c.isAction() && !c.quirks.GroupKeyActionQueryIgnored {
		if _, err := c.setKeyStatus(); err != nil {
			return reply{}, err
		}
		return getKey(c)
	}
	var body groupKeyUpdateJSON
	if err := c.decode(&body); err != nil {
		return reply{}, err
	}
	if body.Action == "" || c.quirks.GroupKeyActionBodyIgnored {
		if err := c.updateGroupKey(body); err != nil {
			return reply{}, err
		}
		return getKey(c)
	}
	revoke, err := c.checkKeyAction(parseAction(body.Action, "approve", "revoke"))
	if err == nil {
		err = c.updateGroupKey(body)
	}
	if err != nil {
		return reply{}, err
	}
	c.key.revoked = revoke
	return getKey(c)
}

// updateGroupKey does nothing for a body that holds only an action.
func (c *call) updateGroupKey(body groupKeyUpdateJSON) *apiError {
	switch {
	case body.Key != nil:
		return c.updateKey(body.APIProducts, orEmpty(body.Key.Attributes), orEmpty(body.Key.Scopes))
	case body.APIProducts != nil:
		return c.updateKey(body.APIProducts, nil, nil)
	}
	return nil
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

func (c *call) checkGrantWritable() *apiError {
	if c.key.grant(c.path.item) == "" {
		return invalid("APIProduct is not associated with consumer key %s", c.key.value)
	}
	return c.checkKeyNotFrozen()
}

func setGrantStatus(c *call) (reply, *apiError) {
	revoke, err := c.checkKeyAction(c.action("approve", "revoke"))
	if err := cmp.Or(err, c.checkGrantWritable()); err != nil {
		return reply{}, err
	}
	c.key.setGrant(c.path.item, approval(revoke))
	return noContent()
}

func deleteGrant(c *call) (reply, *apiError) {
	if err := c.checkGrantWritable(); err != nil {
		return reply{}, err
	}
	c.key.grants = slices.DeleteFunc(slices.Clone(c.key.grants), func(g Grant) bool { return g.Product == c.path.item })
	return getKey(c)
}

func (c *call) showKey(k *key) credentialJSON {
	out := credentialJSON{k.grants, keyJSON{
		ConsumerKey: k.value, ConsumerSecret: k.secret, Status: approval(k.revoked),
		Scopes: k.scopes, Attributes: c.showAttributes(k.attributes),
		IssuedAt: int64JSON(k.issued), ExpiresAt: int64JSON(k.expires),
	}}
	if c.quirks.SecretsHidden && !c.isWrite() {
		out.ConsumerSecret = ""
	}
	return out
}
