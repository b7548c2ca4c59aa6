package sim

import (
	"slices"
	"time"
)

// readNewKey drops the body's products: creation attaches none.
func (c *call) readNewKey() (fields keyJSON, lifetime *int64JSON, err *apiError) {
	if c.owner.kind == AppGroup {
		var body keyRequestJSON[Grant]
		err := c.decode(&body)
		return body.keyJSON, body.ExpiresInSeconds, err
	}
	var body keyRequestJSON[any]
	err = c.decode(&body)
	return body.keyJSON, body.ExpiresInSeconds, err
}

func createKey(c *call) (reply, *apiError) {
	body, lifetime, err := c.readNewKey()
	if err != nil {
		return reply{}, err
	}
	expires, err := c.expiry(lifetime, time.Second)
	if err != nil {
		return reply{}, err
	}
	attributes, err := c.readKeyAttributes(body.Attributes)
	if err != nil {
		return reply{}, err
	}
	if err := c.checkNewKey(body); err != nil {
		return reply{}, err
	}

	c.key = c.org.addKey(c.app, body.ConsumerKey, c.now.UnixMilli())
	c.key.expires = expires
	c.key.attributes = attributes
	c.key.secret = body.ConsumerSecret
	if c.key.secret == "" {
		c.key.secret = randomCredential()
	}
	if c.quirks.KeyCreateKeepsScopes {
		c.key.scopes = body.Scopes
	}
	if c.owner.kind == AppGroup && c.quirks.GroupKeyCreateHonoursStatus {
		c.key.revoked = body.Status == Revoked
	}
	return c.created(c.encodeKey(c.key))
}

func (c *call) checkNewKey(body keyJSON) *apiError {
	switch {
	case body.ConsumerKey == "":
		return invalid("consumerKey is required")
	case body.ConsumerSecret == "" && c.quirks.SecretRequired:
		return invalid("consumerSecret is required")
	case c.org.isKeyTaken(body.ConsumerKey, c.now):
		return conflict("ConsumerKey already exists").withApigeeCode("keymanagement.service.ConsumerKeyAlreadyExists")
	}
	if err := c.checkCredential("consumerKey", body.ConsumerKey); err != nil {
		return err
	}
	if err := c.checkCredential("consumerSecret", body.ConsumerSecret); err != nil {
		return err
	}
	if c.quirks.KeyCreateChecksScopes {
		if err := c.checkGrants(&key{}, nil, body.Scopes); err != nil {
			return err
		}
	}
	if err := c.checkAppWritable(); err != nil {
		return err
	}
	return c.checkRoomForKey()
}

func getKey(c *call) (reply, *apiError) { return success(c.encodeKey(c.key)) }

func deleteKey(c *call) (reply, *apiError) {
	c.removeKey(c.key)
	return getKey(c)
}

func (c *call) removeKey(k *key) {
	c.org.removeKey(k)
	if c.quirks.KeyFreedLate > 0 {
		c.org.reservedUntil[k.value] = c.now.Add(c.quirks.KeyFreedLate)
	}
}

// updateKey adds products, and replaces attributes and scopes. Nil means that the body left them out.
func (c *call) updateKey(productNames []string, sentAttributes []attributeJSON, scopes []string) *apiError {
	// Under Config.AnyProduct, even a call that is refused creates the products that it names.
	products, productErr := c.lookUpProducts(productNames)
	if err := c.checkKeyWritable(); err != nil {
		return err
	}
	if productErr != nil {
		return productErr
	}
	attributes, err := c.readKeyAttributes(sentAttributes)
	if err != nil {
		return err
	}
	if err := c.checkGrants(c.key, products, scopes); err != nil {
		return err
	}

	c.addGrants(c.key, products)
	if sentAttributes != nil || c.quirks.UpdateClearsAttributes {
		c.key.attributes = attributes
	}
	switch {
	case c.owner.kind == AppGroup && c.quirks.GroupKeyScopesAppended:
		c.key.scopes = slices.Compact(sorted(slices.Concat(c.key.scopes, scopes)))
	case scopes != nil || c.quirks.UpdateClearsScopes:
		c.key.scopes = scopes
	}
	if c.quirks.UpdateApprovesKey {
		c.key.revoked = false
	}
	return nil
}

// readKeyAction returns the query's action on a key or on one of its products.
func (c *call) readKeyAction() (action, *apiError) {
	sent, err := c.readAction(approve, revoke)
	if err != nil {
		return "", err
	}
	return sent, c.checkKeyActionAllowed(sent)
}

func (c *call) setKeyStatus() *apiError {
	sent, err := c.readKeyAction()
	if err != nil {
		return err
	}
	c.takeEffect(func() { c.key.revoked = sent == revoke })
	return nil
}

func postDeveloperKey(c *call) (reply, *apiError) {
	if c.isAction() {
		if err := c.setKeyStatus(); err != nil {
			return reply{}, err
		}
		return noContent()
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

// putDeveloperKey is an update in which a body without scopes clears them.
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

// postGroupKey serves an action in the query, or a body with an update, an action or both.
func postGroupKey(c *call) (reply, *apiError) {
	var err *apiError
	switch {
	case c.query.Has("action") && c.quirks.GroupKeyActionQueryRefused:
		err = unknownParameter("action")
	case c.isAction() && !c.quirks.GroupKeyActionQueryIgnored:
		err = c.setKeyStatus()
	default:
		err = c.applyGroupKeyBody()
	}
	if err != nil {
		return reply{}, err
	}
	return getKey(c)
}

func (c *call) applyGroupKeyBody() *apiError {
	var body groupKeyUpdateJSON
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.Action == "" || c.quirks.GroupKeyActionBodyIgnored {
		return c.updateGroupKey(body)
	}

	sent := action(body.Action)
	if err := checkAction(sent, approve, revoke); err != nil {
		return err
	}
	if err := c.checkKeyActionAllowed(sent); err != nil {
		return err
	}
	if err := c.updateGroupKey(body); err != nil {
		return err
	}
	c.takeEffect(func() { c.key.revoked = sent == revoke })
	return nil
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

// orEmpty turns a list that was left out into one that clears what is stored.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

func (c *call) encodeKey(k *key) credentialJSON {
	fields := keyJSON{
		ConsumerKey:    k.value,
		ConsumerSecret: k.secret,
		Status:         approvalStatus(k.revoked),
		Scopes:         k.scopes,
		Attributes:     c.encodeAttributes(k.attributes),
		IssuedAt:       int64JSON(k.issued),
		ExpiresAt:      int64JSON(k.expires),
	}
	if c.quirks.SecretsHidden && !c.isWrite() {
		fields.ConsumerSecret = ""
	}
	return credentialJSON{APIProducts: k.grants, keyJSON: fields}
}
