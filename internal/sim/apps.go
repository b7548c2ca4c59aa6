package sim

import (
	"slices"
	"time"
)

// appRequest is a checked body of an app's creation or update.
type appRequest struct {
	appJSON
	attributes []attribute
	products   []*productJSON
	keyExpires int64
}

// decodeApp also returns the unit of keyExpiresIn, which depends on the kind of owner.
func (c *call) decodeApp() (fields appJSON, lifetimeUnit time.Duration, err *apiError) {
	if c.owner.kind == AppGroup {
		var body groupAppJSON
		err := c.decode(&body)
		return body.appJSON, time.Second, err
	}
	var body developerAppJSON
	err = c.decode(&body)
	return body.appJSON, time.Millisecond, err
}

func (c *call) readApp() (appRequest, *apiError) {
	body, lifetimeUnit, err := c.decodeApp()
	if err != nil {
		return appRequest{}, err
	}
	if body.Status != "" && !body.Status.isApprovedOrRevoked() {
		return appRequest{}, invalid("Invalid app status %q", body.Status)
	}
	attributes, err := c.readAttributes(body.Attributes)
	if err != nil {
		return appRequest{}, err
	}
	products, err := c.lookUpProducts(body.APIProducts)
	if err != nil {
		return appRequest{}, err
	}
	keyExpires, err := c.expiry(body.KeyExpiresIn, lifetimeUnit)
	if err != nil {
		return appRequest{}, err
	}
	return appRequest{appJSON: body, attributes: attributes, products: products, keyExpires: keyExpires}, nil
}

func createApp(c *call) (reply, *apiError) {
	request, err := c.readApp()
	if err != nil {
		return reply{}, err
	}
	if err := c.checkNewApp(request); err != nil {
		return reply{}, err
	}

	c.app = c.org.addApp(c.owner, request.Name, c.now.UnixMilli())
	c.app.createdByCall = true
	c.app.revoked = request.Status == Revoked && !c.quirks.AppCreateIgnoresStatus
	c.app.callbackURL = request.CallbackURL
	c.app.scopes = request.Scopes
	c.app.attributes = request.attributes

	generated := c.generateKey(request)
	generated.scopes = request.Scopes
	return c.created(c.encodeOwnedApp(c.app))
}

func (c *call) checkNewApp(request appRequest) *apiError {
	if !appNamePattern.MatchString(request.Name) {
		return invalid("Invalid app name %q", request.Name)
	}
	if c.owner.app(request.Name) != nil {
		return c.alreadyExists("App named", request.Name).withApigeeCode("keymanagement.service.app_already_exists")
	}
	// An inactive developer is documented as able to create apps.
	if c.owner.kind == AppGroup {
		if err := c.checkOwnerWritable(); err != nil {
			return err
		}
	}
	if err := c.checkRoomForApp(); err != nil {
		return err
	}
	return c.checkGrants(&key{}, request.products, request.Scopes)
}

func (c *call) generateKey(request appRequest) *key {
	k := c.org.addKey(c.app, randomCredential(), c.now.UnixMilli())
	k.secret = randomCredential()
	k.expires = request.keyExpires
	k.generated = true
	c.addGrants(k, request.products)
	return k
}

// updateApp replaces the app's attributes and callback. Naming products makes one more key.
func (c *call) updateApp(alwaysGenerateKey bool) (reply, *apiError) {
	request, err := c.readApp()
	if err != nil {
		return reply{}, err
	}
	if request.Name != "" && request.Name != c.app.name {
		return reply{}, invalid("An app's name cannot be changed")
	}
	if err := c.checkAppWritable(); err != nil {
		return reply{}, err
	}

	if alwaysGenerateKey || len(request.products) > 0 {
		if err := c.checkRoomForKey(); err != nil {
			return reply{}, err
		}
		if err := c.checkGrants(&key{}, request.products, nil); err != nil {
			return reply{}, err
		}
		c.generateKey(request)
	}

	c.app.callbackURL = request.CallbackURL
	c.app.attributes = request.attributes
	c.app.modified = c.now.UnixMilli()
	return success(c.encodeOwnedApp(c.app))
}

func (c *call) setAppStatus() *apiError {
	sent, err := c.readAction(approve, revoke)
	if err != nil {
		return err
	}
	if sent == approve {
		if err := c.checkOwnerWritable(); err != nil {
			return err
		}
	}
	c.takeEffect(func() {
		c.app.revoked = sent == revoke
		c.app.modified = c.now.UnixMilli()
	})
	return nil
}

func postDeveloperApp(c *call) (reply, *apiError) {
	if !c.isAction() {
		return c.updateApp(true) // this verb generates a key even without products
	}
	if err := c.setAppStatus(); err != nil {
		return reply{}, err
	}
	return noContent()
}

func putDeveloperApp(c *call) (reply, *apiError) { return c.updateApp(false) }

func putGroupApp(c *call) (reply, *apiError) {
	if !c.isAction() {
		return c.updateApp(false)
	}
	if err := c.setAppStatus(); err != nil {
		return reply{}, err
	}
	return c.groupActionDone(c.encodeOwnedApp(c.app))
}

func getApp(c *call) (reply, *apiError) { return success(c.encodeOwnedApp(c.app)) }

func getOrgApp(c *call) (reply, *apiError) {
	c.app = c.org.apps.find(c.path.item)
	if c.app == nil {
		return reply{}, notFound("App with id %s does not exist", c.path.item).
			withApigeeCode("developer.service.AppDoesNotExist")
	}
	return success(c.encodeOrgApp(c.app))
}

func deleteApp(c *call) (reply, *apiError) {
	deleted := c.encodeOwnedApp(c.app)
	c.removeApp(c.app)
	return success(deleted)
}

func (c *call) removeApp(a *app) {
	// Backward, as each removal shifts the keys after it.
	for _, k := range slices.Backward(a.keys) {
		c.removeKey(k)
	}
	c.org.removeApp(a)
}

// keysLag reports whether this read of a new app comes too early to show its keys, and counts it if so.
func (c *call) keysLag(a *app) bool {
	if c.isWrite() || !a.createdByCall {
		return false
	}
	isDirectRead := c.app == a
	if isDirectRead && int(a.laggedReads) < c.quirks.CredentialsLagReads {
		a.laggedReads++
		return true
	}
	age := c.now.Sub(time.UnixMilli(a.created))
	return c.quirks.CredentialsLag > 0 && age < c.quirks.CredentialsLag
}

func (c *call) encodeApp(a *app) appJSON {
	out := appJSON{
		AppID:       a.id.String(),
		Name:        a.name,
		Status:      approvalStatus(a.revoked),
		CallbackURL: a.callbackURL,
		Scopes:      a.scopes,
		Attributes:  c.encodeAttributes(a.attributes),
		timesJSON:   encodeTimes(a.created, a.modified),
	}
	if !c.keysLag(a) {
		out.Credentials = mapSlice(a.keys, c.encodeKey)
	}
	return out
}

// encodeOwnedApp gives the app the shape that it has on its owner's paths.
func (c *call) encodeOwnedApp(a *app) any {
	if a.owner.kind == AppGroup {
		return c.encodeGroupApp(a)
	}
	return c.encodeDeveloperApp(a)
}

func (c *call) encodeDeveloperApp(a *app) developerAppJSON {
	return developerAppJSON{appJSON: c.encodeApp(a), DeveloperID: a.owner.id.String(), AppFamily: "default"}
}

func (c *call) encodeGroupApp(a *app) groupAppJSON {
	return groupAppJSON{appJSON: c.encodeApp(a), AppGroup: a.owner.name}
}

// encodeOrgApp gives the app the shape that it has on the org-wide paths.
func (c *call) encodeOrgApp(a *app) orgAppJSON {
	out := orgAppJSON{appJSON: c.encodeApp(a)}
	if a.owner.kind == AppGroup {
		out.AppGroup = a.owner.name
		return out
	}
	out.DeveloperID = a.owner.id.String()
	if !c.quirks.NoDeveloperEmail {
		out.DeveloperEmail = a.owner.name
	}
	return out
}
