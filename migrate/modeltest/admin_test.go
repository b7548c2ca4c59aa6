package modeltest

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// adminValue is in no source, so that who set an attribute is never in doubt.
const adminValue = "admin's"

func newOrg(h history) (*sim.Server, error) {
	var quirks sim.Quirks
	for _, name := range h.switches {
		if err := quirks.Set(name); err != nil {
			return nil, err
		}
	}
	org := sim.New(sim.Config{Products: orgProducts, Quirks: quirks})
	for _, r := range h.org {
		owner := sim.Owner{Kind: sim.AppGroup, Name: ownerOf(r.app)}
		if isDeveloper(owner.Name) {
			owner.Kind = sim.Developer
			owner.Person = sim.Person{FirstName: "First", LastName: "Last", UserName: "user"}
		}
		owner.Apps = []sim.App{{Name: nameOf(r.app), Keys: []sim.Key{orgKey(r)}}}
		if err := org.Seed(owner); err != nil {
			return nil, err
		}
	}
	return org, nil
}

func orgKey(r row) sim.Key {
	key := sim.Key{
		Key:        keyValue(r.key),
		Secret:     secretValue(r.key, r.secret),
		Scopes:     r.scopes,
		Attributes: tier(r.tier),
		ExpiresAt:  expiryDates[r.expiry],
	}
	if r.revoked {
		key.Status = sim.Revoked
	}
	for _, product := range slices.Sorted(maps.Keys(r.grants)) {
		key.Products = append(key.Products, sim.Grant{Product: product, Status: sim.Status(r.grants[product])})
	}
	return key
}

// editOrg makes an admin's edit. now is the org before it.
func editOrg(org *sim.Server, now facts, e edit) error {
	addsKeyTwice := e.kind == adminAddsKey && now.has(unlistedKeys[1])
	switch {
	case e.kind == adminSetsPolicy:
		org.SeedProducts(sim.Product{Name: e.subject, Manual: e.value == "manual", Scopes: scopesOf(e.subject)})
		return nil
	case !now.has(e.subject), addsKeyTwice:
		return nil
	case e.kind == adminDeletes:
		deleteFromOrg(org, now, e.subject)
		return nil
	}

	owners := org.Snapshot().Owners
	for i := range owners {
		editOwner(&owners[i], e)
	}
	return org.Seed(owners...)
}

func editOwner(owner *sim.Owner, e edit) {
	if owner.Name == e.subject {
		editFields(&owner.Status, &owner.Attributes, sim.Inactive, e)
	}
	for i := range owner.Apps {
		app := &owner.Apps[i]
		if owner.Name+"/"+app.Name == e.subject {
			editApp(app, e)
		}
		for j := range app.Keys {
			if keyName(app.Keys[j].Key) == e.subject {
				editKey(&app.Keys[j], e)
			}
		}
	}
}

func editApp(app *sim.App, e edit) {
	editFields(&app.Status, &app.Attributes, sim.Revoked, e)
	if e.kind != adminAddsKey {
		return
	}
	added := row{key: unlistedKeys[1], secret: firstSecret}
	if e.value != "" {
		added.grants = map[string]string{e.value: approved}
	}
	app.Keys = append(app.Keys, orgKey(added))
}

func editKey(key *sim.Key, e edit) {
	editFields(&key.Status, &key.Attributes, sim.Revoked, e)
	if e.kind != adminGrants {
		return
	}
	product, status, _ := strings.Cut(e.value, ":")
	i := slices.IndexFunc(key.Products, func(g sim.Grant) bool { return g.Product == product })
	switch {
	case i < 0 && product == adminProduct:
		key.Products = append(key.Products, sim.Grant{Product: product})
	case i >= 0 && status == "":
		key.Products = slices.Delete(key.Products, i, i+1)
		// A scope that none of its products has would make Apigee refuse every update of the key.
		key.Scopes = slices.DeleteFunc(key.Scopes, func(s string) bool { return slices.Contains(scopesOf(product), s) })
	case i >= 0:
		key.Products[i].Status = sim.Status(status)
	}
}

func editFields(status *sim.Status, attributes *map[string]string, off sim.Status, e edit) {
	switch e.kind {
	case adminRevokes:
		*status = off
	case adminApproves:
		*status = ""
	case adminLabels:
		if *attributes == nil {
			*attributes = map[string]string{}
		}
		(*attributes)[e.value] = adminValue
	}
}

func deleteFromOrg(org *sim.Server, now facts, subject string) {
	app, below := subject, ""
	if isKey(subject) {
		app, below = now.parent(subject), "/keys/"+keyValue(subject)
	}
	owners := "/appgroups/"
	if isDeveloper(ownerOf(app)) {
		owners = "/developers/"
	}
	path := "/v1/organizations/" + sim.DefaultOrg + owners + ownerOf(app) + "/apps/" + nameOf(app) + below
	request := httptest.NewRequest(http.MethodDelete, path, nil)
	request.Header.Set("Authorization", "Bearer admin")
	org.ServeHTTP(httptest.NewRecorder(), request)
}
