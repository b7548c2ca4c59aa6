package sim

import (
	"slices"
	"time"
)

// appChange is a checked body of an app's creation or update.
type appChange struct {
	appJSON
	attributes []attribute
	products   []*productJSON
	keyExpires int64
}

func (c *call) readApp() (change appChange, err *apiError) {
	unit := time.Millisecond
	if c.owner.kind == AppGroup {
		var body groupAppJSON
		err = c.decode(&body)
		change.appJSON, unit = body.appJSON, time.Second
	} else {
		var body developerAppJSON
		err = c.decode(&body)
		change.appJSON = body.appJSON
	}
	if err != nil {
		return change, err
	}
	if change.Status != "" && change.Status != Approved && change.Status != Revoked {
		return change, invalid("Invalid app status %q", change.Status)
	}
	if change.attributes, err = c.readAttributes(change.Attributes); err != nil {
		return change, err
	}
	if change.products, err = c.products(change.APIProducts); err != nil {
		return change, err
	}
	change.keyExpires, err = c.expiry(change.KeyExpiresIn, unit)
	return change, err
}

func createApp(c *call) (reply, *apiError) {
	change, err := c.readApp()
	if err == nil {
		err = c.checkNewApp(change)
	}
	if err != nil {
		return reply{}, err
	}
	a := c.org.addApp(c.owner, change.Name, c.now.UnixMilli())
	a.seeded = false
	a.revoked = change.Status == Revoked && !c.quirks.AppCreateIgnoresStatus
	a.callbackURL, a.scopes, a.attributes = change.CallbackURL, change.Scopes, change.attributes
	c.app = a
	c.generateKey(change).scopes = change.Scopes
	return c.created(c.showOwnedApp(a))
}

func (c *call) checkNewApp(change appChange) *apiError {
	if !appName.MatchString(change.Name) {
		return invalid("Invalid app name %q", change.Name)
	}
	if c.owner.app(change.Name) != nil {
		return c.exists("App named", change.Name).coded("keymanagement.service.app_already_exists")
	}
	// An inactive developer is documented as able to create apps.
	if err := c.checkOwnerWritable(); err != nil && c.owner.kind == AppGroup {
		return err
	}
	if err := c.checkRoomForApp(); err != nil {
		return err
	}
	return c.checkGrants(&key{}, change.products, change.Scopes)
}

func (c *call) generateKey(change appChange) *key {
	k := c.org.addKey(c.app, randomCredential(), c.now.UnixMilli())
	k.secret, k.expires, k.generated = randomCredential(), change.keyExpires, true
	c.grant(k, change.products)
	return k
}

// updateApp replaces the app's attributes and callback. Naming products makes one more key.
func (c *call) updateApp(alwaysGenerate bool) (reply, *apiError) {
	change, err := c.readApp()
	if err != nil {
		return reply{}, err
	}
	if change.Name != "" && change.Name != c.app.name {
		return reply{}, invalid("An app's name cannot be changed")
	}
	if err := c.checkAppWritable(); err != nil {
		return reply{}, err
	}
	if alwaysGenerate || len(change.products) > 0 {
		if err := c.checkRoomForKey(); err != nil {
			return reply{}, err
		}
		if err := c.checkGrants(&key{}, change.products, nil); err != nil {
			return reply{}, err
		}
		c.generateKey(change)
	}
	c.app.callbackURL, c.app.attributes, c.app.modified = change.CallbackURL, change.attributes, c.now.UnixMilli()
	return success(c.showOwnedApp(c.app))
}

func (c *call) setAppStatus() *apiError {
	revoke, err := c.action("approve", "revoke")
	if err == nil && !revoke {
		err = c.checkOwnerWritable()
	}
	if err == nil {
		c.app.revoked, c.app.modified = revoke, c.now.UnixMilli()
	}
	return err
}

func postDeveloperApp(c *call) (reply, *apiError) {
	if !c.isAction() {
		return c.updateApp(true)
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
	return c.groupActionDone(c.showOwnedApp(c.app))
}

func getApp(c *call) (reply, *apiError) { return success(c.showOwnedApp(c.app)) }

func getOrgApp(c *call) (reply, *apiError) {
	if c.app = c.org.apps.find(c.path.item); c.app == nil {
		return reply{}, notFound("App with id %s does not exist", c.path.item).coded("developer.service.AppDoesNotExist")
	}
	return success(c.showOrgApp(c.app))
}

func deleteApp(c *call) (reply, *apiError) {
	deleted := c.showOwnedApp(c.app)
	c.removeApp(c.app)
	return success(deleted)
}

func (c *call) removeApp(a *app) {
	for _, k := range slices.Backward(a.keys) {
		c.removeKey(k)
	}
	c.org.removeApp(a)
}

// credentialsLag reports whether this read of a new app comes too early to show its keys.
func (c *call) credentialsLag(a *app) bool {
	if c.isWrite() || a.seeded {
		return false
	}
	if direct := c.app == a; direct && int(a.reads) < c.quirks.CredentialsLagReads {
		a.reads++
		return true
	}
	return c.quirks.CredentialsLag > 0 && c.now.Sub(time.UnixMilli(a.created)) < c.quirks.CredentialsLag
}

func (c *call) showApp(a *app) appJSON {
	out := appJSON{
		AppID: a.id.String(), Name: a.name, Status: approval(a.revoked), CallbackURL: a.callbackURL,
		Scopes: a.scopes, Attributes: c.showAttributes(a.attributes),
		timesJSON: timesJSON{int64JSON(a.created), int64JSON(a.modified)},
	}
	if !c.credentialsLag(a) {
		out.Credentials = show(a.keys, c.showKey)
	}
	return out
}

func (c *call) showOwnedApp(a *app) any {
	if a.owner.kind == AppGroup {
		return c.showGroupApp(a)
	}
	return c.showDeveloperApp(a)
}

func (c *call) showDeveloperApp(a *app) developerAppJSON {
	return developerAppJSON{appJSON: c.showApp(a), DeveloperID: a.owner.id.String(), AppFamily: "default"}
}

func (c *call) showGroupApp(a *app) groupAppJSON {
	return groupAppJSON{appJSON: c.showApp(a), AppGroup: a.owner.name}
}

func (c *call) showOrgApp(a *app) orgAppJSON {
	out := orgAppJSON{appJSON: c.showApp(a)}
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
