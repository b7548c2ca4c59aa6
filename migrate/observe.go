package migrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// An observer answers what the org has: from the survey where that proves it,
// and otherwise by reading.
type observer struct {
	*stage
	client *apigee.Client

	// ownersWhole says that an owner missing from the survey does not exist.
	ownersWhole map[sources.OwnerKind]*atomic.Bool
	// absentOwners holds the few that were read one by one and do not exist.
	absentOwners sync.Map
	// appsWhole says that a search would find no key that the survey lacks.
	appsWhole bool
	// These spare an empty org a look-up for each key.
	anyOwner, anyApp atomic.Bool
}

func (j *job) newObserver() *observer {
	return &observer{stage: j.stage, client: j.client,
		ownersWhole: map[sources.OwnerKind]*atomic.Bool{sources.Developer: {}, sources.AppGroup: {}}}
}

// presence is how much of a key's place the org has. Checkpoints hold these values.
type presence int8

const (
	notLookedFor presence = iota - 1
	noOwner
	ownerOnly
	appToo
)

var errUnclear = rest.ErrUnclear

// isAboutOneThing reports whether err concerns one owner, app or key, so that the job can go on.
func isAboutOneThing(err error) bool {
	return !rest.IsStop(err) && !errors.Is(err, context.Canceled) && (errors.Is(err, errUnclear) || rest.Status(err) != 0)
}

// owner plans for an owner, once for all its apps.
func (o *observer) owner(ctx context.Context, state *ownerState, want sources.Owner, absent bool) error {
	state.looked.Do(func() {
		if !absent {
			state.seen.owner, state.err = o.surveyedOwner(ctx, state.ref)
		}
		if state.err == nil {
			state.seen.shared, state.err = o.holdsOtherKeys(ctx, state.ref, want, state.seen.owner)
		}
		state.plan = planOwner(want, state.seen)
	})
	return state.err
}

func (o *observer) surveyedOwner(ctx context.Context, ref apigee.OwnerRef) (owner *apigee.Owner, err error) {
	var listed bool
	var data []byte
	if o.anyOwner.Load() {
		err = o.lookup(`SELECT data FROM org_owners WHERE name = ? AND kind = ?`, []any{ref.Name, string(ref.Kind)}, []any{&data}, func() error {
			if listed = true; data == nil {
				return nil
			}
			found, err := unsealed(o.scratch, data, describeOrgOwner)
			owner = &found
			return err
		})
	}
	_, absent := o.absentOwners.Load(ref)
	if err != nil || owner != nil || absent || !listed && o.ownersWhole[ref.Kind].Load() {
		return owner, err
	}
	if owner, err = o.client.Owner(ctx, ref); owner != nil {
		err = o.keepOwner(ref, owner)
	}
	return owner, err
}

// holdsOtherKeys reports whether switching the owner off, if the source asks
// for that, would stop a key that the source does not list under it.
func (o *observer) holdsOtherKeys(ctx context.Context, ref apigee.OwnerRef, want sources.Owner, have *apigee.Owner) (shared bool, err error) {
	if have == nil || have.Inactive() || !want.Inactive {
		return false, nil
	}
	_, err = readPages(o.client.AppsOf(ctx, ref), math.MaxInt, func(app apigee.App) error {
		for _, key := range app.Keys {
			sum := o.hasher.key(key.Key)
			listed, err := o.count(`SELECT count(*) FROM records INDEXED BY by_key WHERE fingerprint = ? AND owner = ? AND kind = ? AND app = ?`,
				sum[:], ref.Name, string(ref.Kind), app.Name)
			if err != nil {
				return err
			}
			shared = shared || listed == 0 && !key.IsGenerated(app)
		}
		return nil
	})
	return shared, err
}

func (s *ownerState) id() string {
	switch {
	case s.ref.Kind == sources.AppGroup:
		return ownerID("", s.ref.Name)
	case s.seen.owner == nil || s.seen.owner.DeveloperID == "":
		return ""
	}
	return ownerID(s.seen.owner.DeveloperID, "")
}

// listedApp merges what the org-wide list showed of an app, or returns nil.
func (o *observer) listedApp(state *ownerState, name string) (merged *apigee.App, err error) {
	if !o.anyApp.Load() {
		return nil, nil
	}
	var data []byte
	err = o.lookup(`SELECT data FROM org_apps WHERE owner_id = ? AND name = ?`, []any{state.id(), name}, []any{&data}, func() error {
		app, err := unsealed(o.scratch, data, describeOrgApp)
		if merged == nil {
			merged = &app
		} else {
			merged.Keys = append(merged.Keys, slices.DeleteFunc(app.Keys, func(k apigee.Key) bool { return merged.Key(k.Key) != nil })...)
		}
		return err
	})
	return merged, err
}

// wholeApp reads an app with all its keys, or returns nil. Once several apps of
// one owner are asked for, it lists the owner's apps instead.
func (o *observer) wholeApp(ctx context.Context, state *ownerState, name string) (app *apigee.App, err error) {
	const worthListing = 3
	owner := []any{state.ref.Name, string(state.ref.Kind)}
	if state.doubts.Add(1) >= worthListing {
		state.listed.Do(func() {
			var wanted int
			if wanted, state.listErr = o.count(`SELECT count(DISTINCT app) FROM records WHERE owner = ? AND kind = ?`, owner...); wanted <= 2*worthListing {
				return
			}
			state.listWhole, state.listErr = readPages(o.client.AppsOf(ctx, state.ref), wanted/2, func(app apigee.App) error {
				return o.exec(`REPLACE INTO owned_apps VALUES (?, ?, ?, ?)`, owner[0], owner[1], app.Name, sealed(o.scratch, &app, describeOrgApp))
			})
		})
		if state.listErr != nil && !isAboutOneThing(state.listErr) {
			return nil, state.listErr
		}
		var data []byte
		err = o.lookup(`SELECT data FROM owned_apps WHERE owner = ? AND kind = ? AND name = ?`, append(owner, name), []any{&data}, func() error {
			found, err := unsealed(o.scratch, data, describeOrgApp)
			app = &found
			return err
		})
		if err != nil || app != nil || state.listWhole {
			return app, err
		}
	}
	return o.client.App(ctx, apigee.AppRef{Owner: state.ref, Name: name})
}

// holder describes another app that is known to hold the key, or is empty.
// With search, it asks the org where the survey leaves that open.
func (o *observer) holder(ctx context.Context, state *ownerState, key entry, search bool) (string, error) {
	var owner, app string
	consider := func(id, name string) {
		if name != key.App.Name || id != state.id() && state.id() != "" || state.seen.owner == nil {
			owner, app = id, name
		}
	}
	if o.anyApp.Load() {
		var id, name string
		if err := o.lookup(`SELECT owner_id, app FROM org_keys WHERE fingerprint = ?`, []any{key.fingerprint[:]}, []any{&id, &name}, func() error {
			consider(id, name)
			return nil
		}); err != nil {
			return "", err
		}
	}
	if owner == "" && search {
		found, err := o.client.Holder(ctx, key.Key)
		if found != nil {
			consider(ownerID(found.DeveloperID, found.AppGroup), found.Name)
			err = o.keepListedApp(*found)
		}
		if err != nil {
			return "", err
		}
	}
	if owner == "" {
		return "", nil
	}
	// An operator knows a developer by e-mail. Should the read fail, the id will do.
	if id, isDeveloper := strings.CutPrefix(owner, ownerID("", "")); isDeveloper && id != "" {
		if developer, _ := o.client.Owner(ctx, apigee.OwnerRef{Kind: sources.Developer, Name: id}); developer != nil {
			owner = developer.Email
		}
	}
	return fmt.Sprintf("the app %q of %s", app, owner), nil
}

// holders looks for the keys that plan would create.
func (o *observer) holders(ctx context.Context, state *ownerState, want wantedApp, plan appPlan, search bool) (map[fingerprint]string, error) {
	var found map[fingerprint]string
	for i, key := range want.keys {
		if plan.keys[i].outcome != Create {
			continue
		}
		holder, err := o.holder(ctx, state, key, search && !o.appsWhole && key.found == notLookedFor)
		if err != nil {
			return nil, err
		}
		if holder != "" {
			if found == nil {
				found = map[fingerprint]string{}
			}
			found[key.fingerprint] = holder
		}
	}
	return found, nil
}
