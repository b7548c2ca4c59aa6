package observe

import (
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

const cacheSchema = `
DROP TABLE IF EXISTS org_owners;
DROP TABLE IF EXISTS org_apps;
DROP TABLE IF EXISTS org_keys;
DROP TABLE IF EXISTS owned_apps;
-- data is NULL for an owner that was listed by name alone.
CREATE TABLE org_owners (name TEXT, kind TEXT, data BLOB, PRIMARY KEY (name, kind)) WITHOUT ROWID;
-- From the org-wide list, which may hide things. An app is there once for each view that shows it.
CREATE TABLE org_apps (owner_id TEXT, name TEXT, data BLOB);
CREATE TABLE org_keys (fingerprint BLOB, owner_id TEXT, app TEXT);
-- From an owner's own list or a read of the app, which hide nothing.
CREATE TABLE owned_apps (owner TEXT, kind TEXT, name TEXT, data BLOB, PRIMARY KEY (owner, kind, name))`

// A cache keeps what listings have shown of the org, in the staging file.
type cache struct {
	file   *scratch.File
	hasher model.Hasher
	// These spare an empty org a look-up for each key.
	hasOwners, hasApps atomic.Bool
}

func (c *cache) reset() error { return c.file.Script(cacheSchema) }

// indexApps comes after the main listing, which is faster than keeping the indexes up during it.
func (c *cache) indexApps() error {
	return c.file.Script(`
		CREATE INDEX org_apps_by_name ON org_apps (owner_id, name);
		CREATE INDEX org_keys_by_key ON org_keys (fingerprint)`)
}

func (c *cache) addOwner(ref apigee.OwnerRef, owner *apigee.Owner) error {
	var data []byte
	if !owner.IsBare() {
		data = scratch.Seal(c.file, owner, encodeOwner)
	}
	c.hasOwners.Store(true)
	return c.file.Exec(`REPLACE INTO org_owners VALUES (?, ?, ?)`, ref.Name, string(ref.Kind), data)
}

// owner is nil unless the owner's details are known. It may be listed all the same.
func (c *cache) owner(ref apigee.OwnerRef) (owner *apigee.Owner, isListed bool, err error) {
	if !c.hasOwners.Load() {
		return nil, false, nil
	}
	var data []byte
	args := []any{ref.Name, string(ref.Kind)}
	err = c.file.Lookup(`SELECT data FROM org_owners WHERE name = ? AND kind = ?`, args, []any{&data}, func() error {
		isListed = true
		if data == nil {
			return nil
		}
		found, err := scratch.Unseal(c.file, data, encodeOwner)
		owner = &found
		return err
	})
	return owner, isListed, err
}

// lacksWantedOwner reports whether any wanted owner of this kind has not been seen.
func (c *cache) lacksWantedOwner(kind sources.OwnerKind) (bool, error) {
	return c.file.Exists(`SELECT 1 FROM wanted_by_owner WHERE kind = ?1 AND owner NOT IN (SELECT name FROM org_owners WHERE kind = ?1)`,
		string(kind))
}

// lacksWantedKey reports whether any wanted key has not been seen.
func (c *cache) lacksWantedKey() (bool, error) {
	return c.file.Exists(`SELECT 1 FROM wanted_by_key WHERE fingerprint NOT IN (SELECT fingerprint FROM org_keys)`)
}

func (c *cache) addListedApp(app apigee.App) error {
	owner := string(idOf(app.DeveloperID, app.AppGroup))
	c.hasApps.Store(true)
	for _, key := range app.Keys {
		fingerprint := c.hasher.Key(key.Key)
		if err := c.file.Exec(`INSERT INTO org_keys VALUES (?, ?, ?)`, fingerprint[:], owner, app.Name); err != nil {
			return err
		}
	}
	return c.file.Exec(`INSERT INTO org_apps VALUES (?, ?, ?)`, owner, app.Name, scratch.Seal(c.file, &app, encodeApp))
}

// listedApp merges what the views of the org-wide list showed of an app, or returns nil.
func (c *cache) listedApp(owner ownerID, name string) (merged *apigee.App, err error) {
	if !c.hasApps.Load() {
		return nil, nil
	}
	var data []byte
	args := []any{string(owner), name}
	err = c.file.Lookup(`SELECT data FROM org_apps WHERE owner_id = ? AND name = ?`, args, []any{&data}, func() error {
		app, err := scratch.Unseal(c.file, data, encodeApp)
		if merged == nil {
			merged = &app
			return err
		}
		findMerged := merged.KeyFinder()
		for _, key := range app.Keys {
			if findMerged(key.Key) == nil {
				merged.Keys = append(merged.Keys, key)
			}
		}
		return err
	})
	return merged, err
}

// listedAppsOf lists the owner's apps, each once for each view that showed it.
func (c *cache) listedAppsOf(owner ownerID) (apps []apigee.App, err error) {
	var data []byte
	err = c.file.Lookup(`SELECT data FROM org_apps WHERE owner_id = ?`, []any{string(owner)}, []any{&data}, func() error {
		app, err := scratch.Unseal(c.file, data, encodeApp)
		apps = append(apps, app)
		return err
	})
	return apps, err
}

// A listedPlace names an app as the org-wide list does.
type listedPlace struct {
	owner ownerID
	app   string
}

// placesOf lists the apps in which the org-wide list showed the key.
func (c *cache) placesOf(key model.Fingerprint) (places []listedPlace, err error) {
	if !c.hasApps.Load() {
		return nil, nil
	}
	var place listedPlace
	dest := []any{(*string)(&place.owner), &place.app}
	err = c.file.Lookup(`SELECT owner_id, app FROM org_keys WHERE fingerprint = ?`, []any{key[:]}, dest, func() error {
		places = append(places, place)
		return nil
	})
	return places, err
}

func (c *cache) addOwnedApp(owner apigee.OwnerRef, app apigee.App) error {
	data := scratch.Seal(c.file, &app, encodeApp)
	return c.file.Exec(`REPLACE INTO owned_apps VALUES (?, ?, ?, ?)`, owner.Name, string(owner.Kind), app.Name, data)
}

// ownedApp is the app as its owner's list showed it, or nil.
func (c *cache) ownedApp(ref apigee.AppRef) (app *apigee.App, err error) {
	var data []byte
	args := []any{ref.Owner.Name, string(ref.Owner.Kind), ref.Name}
	err = c.file.Lookup(`SELECT data FROM owned_apps WHERE owner = ? AND kind = ? AND name = ?`, args, []any{&data}, func() error {
		found, err := scratch.Unseal(c.file, data, encodeApp)
		app = &found
		return err
	})
	return app, err
}

// encodeOwner covers only what the planner compares, since an owner is read again before it is changed.
func encodeOwner(c *scratch.Codec, owner *apigee.Owner) {
	scratch.Strings(c, &owner.DeveloperID, &owner.Status)
	scratch.Map(c, &owner.Attributes)
}

func encodeApp(c *scratch.Codec, app *apigee.App) {
	scratch.Strings(c, &app.Name, &app.Status, &app.CallbackURL)
	scratch.Int(c, &app.CreatedAt)
	scratch.Map(c, &app.Attributes)
	scratch.Slice(c, &app.Keys, encodeKey)
}

func encodeKey(c *scratch.Codec, key *apigee.Key) {
	scratch.Secret(c, &key.Key)
	scratch.Secret(c, &key.Secret)
	scratch.String(c, &key.Status)
	scratch.Slice(c, &key.Products, encodeGrant)
	scratch.Slice(c, &key.Scopes, scratch.String)
	scratch.Map(c, &key.Attributes)
	scratch.Int(c, &key.IssuedAt)
	scratch.Int(c, &key.ExpiresAt)
}

func encodeGrant(c *scratch.Codec, grant *apigee.Grant) {
	scratch.String(c, &grant.Product)
	scratch.String(c, &grant.Status)
}
