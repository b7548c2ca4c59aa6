package migrate

import (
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
		group.Go(func() error { return o.surveyApps(groupCtx, rows, max(1, keys/8)) })
	}
	return group.Wait()
}

func (o *observer) surveyOwners(ctx context.Context, kind sources.OwnerKind, rows string) error {
	owners, err := o.count(`SELECT count(DISTINCT owner) FROM records INDEXED BY by_place WHERE kind = ? AND `+rows, string(kind))
	if err != nil || owners <= fewReads {
		return err
	}
	whole, err := readPages(o.client.Owners(ctx, kind, func(apigee.OwnerRef) bool { return false }), owners/2, func(owner apigee.Owner) error {
		return o.keepOwner(owner.Ref(kind), &owner)
	})
	o.ownersWhole[kind].Store(whole)
	return err
}

func (o *observer) surveyApps(ctx context.Context, rows string, budget int) error {
	whole, err := o.readView(ctx, apigee.Views[0], budget)
	if err == nil {
		err = o.script(`CREATE INDEX org_apps_by_name ON org_apps (owner_id, name); CREATE INDEX org_keys_by_key ON org_keys (fingerprint)`)
	}
	if err != nil || !whole {
		return err
	}
	unseen, err := o.count(`SELECT EXISTS (SELECT 1 FROM records WHERE ` + rows + ` AND fingerprint NOT IN (SELECT fingerprint FROM org_keys))`)
	if err != nil {
		return err
	}
	var partial atomic.Bool
	if unseen > 0 {
		group, ctx := errgroup.WithContext(ctx)
		for _, view := range apigee.Views[1:] {
			group.Go(func() error {
				whole, err := o.readView(ctx, view, budget)
				partial.CompareAndSwap(false, !whole)
				return err
			})
		}
		err = group.Wait()
	}
	o.appsWhole = !partial.Load()
	return err
}

func (o *observer) readView(ctx context.Context, view apigee.View, budget int) (whole bool, err error) {
	whole, err = readPages(o.client.Apps(ctx, view), budget, o.keepListedApp)
	if errors.Is(err, apigee.ErrNoAppList) {
		return false, nil
	}
	return whole, err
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

// readProducts finds out which of the wanted products exist, and how they approve keys.
func (j *job) readProducts(ctx context.Context) error {
	const fewProducts = 3
	wanted := j.stage.products
	found := make(map[string]apigee.Product, len(wanted))
	if len(wanted) > fewProducts {
		if _, err := readPages(j.client.Products(ctx), len(wanted), func(p apigee.Product) error {
			if wanted[p.Name] && p.ApprovalType != "" {
				found[p.Name] = p
			}
			return nil
		}); err != nil {
			return err
		}
	}
	// The list leaves out products in Spaces, and may give names alone.
	var unlisted []string
	for name := range wanted {
		if _, ok := found[name]; !ok {
			unlisted = append(unlisted, name)
		}
	}
	read := make([]*apigee.Product, len(unlisted))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for i, name := range unlisted {
		group.Go(func() (err error) {
			if read[i], err = j.client.Product(ctx, name); isAboutOneThing(err) && !errors.Is(err, errUnclear) {
				return nil // a name that the org will not even look up
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, product := range read {
		if product != nil {
			found[unlisted[i]] = *product
		}
	}
	j.products = found
	return nil
}
