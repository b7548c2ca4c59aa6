package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// Up to this many things are read one by one, with no listing.
const fewReads = 10

const observedSchema = `
DROP TABLE IF EXISTS org_owners; DROP TABLE IF EXISTS org_apps; DROP TABLE IF EXISTS org_keys; DROP TABLE IF EXISTS owned_apps;
-- data is NULL for an owner that was listed by name alone.
CREATE TABLE org_owners (name TEXT, kind TEXT, id TEXT, data BLOB, PRIMARY KEY (name, kind)) WITHOUT ROWID;
-- From the org-wide list, which may hide things. An app is there once for each view that shows it.
CREATE TABLE org_apps (owner_id TEXT, name TEXT, data BLOB);
CREATE TABLE org_keys (fingerprint BLOB, owner_id TEXT, app TEXT);
-- From an owner's own list, which hides nothing.
CREATE TABLE owned_apps (owner TEXT, kind TEXT, name TEXT, data BLOB, PRIMARY KEY (owner, kind, name))`

// survey reads the org in bulk for the rows that the SQL condition selects.
//
// A page tells of up to 1,000 things, but the org's size is unknown and may
// dwarf the job. So each listing gets a budget in proportion to the single reads
// that it would save, and is dropped when that is spent. Nothing depends on a
// listing but the number of calls.
func (o *observer) survey(ctx context.Context, rows string, findHolders bool) error {
	if err := o.script(observedSchema); err != nil {
		return err
	}
	keys, err := o.count(`SELECT count(*) FROM records WHERE ` + rows)
	if err != nil {
		return err
	}
	group, groupCtx := errgroup.WithContext(ctx)
	for _, kind := range []sources.OwnerKind{sources.Developer, sources.AppGroup} {
		group.Go(func() error { return o.surveyOwners(groupCtx, kind, rows) })
	}
	if keys > fewReads || keys > 0 && findHolders {
		group.Go(func() error { return o.surveyApps(groupCtx, rows, keys) })
	}
	return group.Wait()
}

func (o *observer) surveyOwners(ctx context.Context, kind sources.OwnerKind, rows string) error {
	wanted := `FROM records INDEXED BY by_place WHERE kind = '` + string(kind) + `' AND ` + rows
	owners, err := o.count(`SELECT count(DISTINCT owner) ` + wanted)
	if err != nil || owners == 0 {
		return err
	}
	if owners <= fewReads {
		return o.readOwners(ctx, kind, wanted)
	}
	listing := o.client.Owners(ctx, kind, func(apigee.OwnerRef) bool { return false })
	allSeen, endedEarly := o.onceEnough(owners, wanted+` AND owner NOT IN (SELECT name FROM org_owners WHERE kind = '`+string(kind)+`')`), false
	listing = until(listing, func(apigee.Owner) int { return 1 }, func(shown int) bool {
		endedEarly = allSeen(shown)
		return endedEarly
	})
	whole, err := readPages(listing, owners/2, func(owner apigee.Owner) error { return o.keepOwner(owner.Ref(kind), &owner) })
	o.ownersWhole[kind].Store(whole && !endedEarly)
	return err
}

// readOwners reads a few owners while the listings run. One that fails is left for its apps' turn.
func (o *observer) readOwners(ctx context.Context, kind sources.OwnerKind, wanted string) error {
	var name string
	group, ctx := errgroup.WithContext(ctx)
	err := o.lookup(`SELECT DISTINCT owner `+wanted, nil, []any{&name}, func() error {
		ref := apigee.OwnerRef{Kind: kind, Name: name}
		group.Go(func() error {
			owner, err := o.client.Owner(ctx, ref)
			switch {
			case owner != nil:
				return o.keepOwner(ref, owner)
			case err == nil:
				o.absentOwners.Store(ref, true)
			case !isAboutOneThing(err):
				return err
			}
			return nil
		})
		return nil
	})
	return cmp.Or(err, group.Wait())
}

func (o *observer) surveyApps(ctx context.Context, rows string, keys int) error {
	budget := max(1, keys/8)
	unseen := `FROM records INDEXED BY by_key WHERE ` + rows + ` AND fingerprint NOT IN (SELECT fingerprint FROM org_keys)`
	live := until(o.client.Apps(ctx, apigee.Views[0]), func(app apigee.App) int { return len(app.Keys) }, o.onceEnough(keys, unseen))
	whole, err := o.readView(live, budget)
	if err == nil {
		err = o.script(`CREATE INDEX org_apps_by_name ON org_apps (owner_id, name); CREATE INDEX org_keys_by_key ON org_keys (fingerprint)`)
	}
	if err != nil || !whole {
		return err
	}
	anyUnseen, err := o.count(`SELECT EXISTS (SELECT 1 ` + unseen + `)`)
	if err != nil {
		return err
	}
	var partial atomic.Bool
	if anyUnseen > 0 {
		group, ctx := errgroup.WithContext(ctx)
		for _, view := range apigee.Views[1:] {
			group.Go(func() error {
				whole, err := o.readView(o.client.Apps(ctx, view), budget)
				partial.CompareAndSwap(false, !whole)
				return err
			})
		}
		err = group.Wait()
	}
	o.appsWhole = !partial.Load()
	return err
}

func (o *observer) readView(view apigee.Pages[apigee.App], budget int) (whole bool, err error) {
	whole, err = readPages(view, budget, o.keepListedApp)
	if errors.Is(err, apigee.ErrNoAppList) {
		return false, nil
	}
	return whole, err
}

// onceEnough checks, the first time that a listing has shown as many things as
// are wanted, whether they are the wanted ones. That saves the call which would
// only confirm the end of the list, and for a small job that call is felt.
func (o *observer) onceEnough(wanted int, unseen string) func(shown int) bool {
	const largestWorthChecking = 20_000
	checked := wanted > largestWorthChecking
	return func(shown int) bool {
		if checked || shown < wanted {
			return false
		}
		checked = true
		anyUnseen, err := o.count(`SELECT EXISTS (SELECT 1 ` + unseen + `)`)
		return err == nil && anyUnseen == 0
	}
}

// until ends a listing after the page at which enough, given the total weight so far, is true.
func until[T any](pages apigee.Pages[T], weight func(T) int, enough func(int) bool) apigee.Pages[T] {
	return func(yield func([]T, error) bool) {
		total := 0
		for page, err := range pages {
			for _, entry := range page {
				total += weight(entry)
			}
			if !yield(page, err) || enough(total) {
				return
			}
		}
	}
}

// readPages keeps each entry, and reports whether the listing ended within its budget of pages.
func readPages[T any](pages apigee.Pages[T], budget int, keep func(T) error) (whole bool, err error) {
	for page, err := range pages {
		if err != nil {
			return false, err
		}
		for _, entry := range page {
			if err := keep(entry); err != nil {
				return false, err
			}
		}
		if budget--; budget < 0 {
			return false, nil
		}
	}
	return true, nil
}

func (o *observer) keepOwner(ref apigee.OwnerRef, owner *apigee.Owner) error {
	var data []byte
	if !owner.IsBare() {
		data = sealed(o.scratch, owner, describeOrgOwner)
	}
	o.anyOwner.Store(true)
	return o.exec(`REPLACE INTO org_owners VALUES (?, ?, ?, ?)`, ref.Name, string(ref.Kind), owner.DeveloperID, data)
}

// ownerID is how the org-wide list names an app's owner.
func ownerID(developerID, appGroup string) string {
	if appGroup != "" {
		return fmt.Sprintf("AppGroup %q", appGroup)
	}
	return "developer " + developerID
}

func (o *observer) keepListedApp(app apigee.App) error {
	id := ownerID(app.DeveloperID, app.AppGroup)
	o.anyApp.Store(true)
	for _, key := range app.Keys {
		sum := o.hasher.key(key.Key)
		if err := o.exec(`INSERT INTO org_keys VALUES (?, ?, ?)`, sum[:], id, app.Name); err != nil {
			return err
		}
	}
	return o.exec(`INSERT INTO org_apps VALUES (?, ?, ?)`, id, app.Name, sealed(o.scratch, &app, describeOrgApp))
}
