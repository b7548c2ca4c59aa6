package rollback

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/sources"
)

// findApp reads the app that the entries are on, which is nil if there is none. A developer who
// changes e-mail takes its apps along, so if the developer is gone, the app is sought by its keys.
func (p *pass) findApp(ctx context.Context, entries history.Entries) (apigee.AppRef, *apigee.App, error) {
	ref, err := p.names.Resolve(entries[0].Place)
	if err != nil {
		return ref, nil, err
	}
	app, err := p.readApp(ctx, ref)
	isMissing := app == nil && err == nil
	if !isMissing || ref.Owner.Kind != sources.Developer {
		return ref, app, err
	}

	email, err := p.findNewEmail(ctx, ref, entries)
	if email == "" {
		return ref, nil, err
	}
	ref.Owner.Name = email
	app, err = p.readApp(ctx, ref)
	return ref, app, err
}

// readApp takes a resolved place. If that still has an alias, the org has no such app.
func (p *pass) readApp(ctx context.Context, ref apigee.AppRef) (*apigee.App, error) {
	const rereads = 3
	if history.HasAlias(ref) {
		return nil, nil
	}
	return observe.ReadAppWithKeys(ctx, p.Client, ref, rereads)
}

// readOwner is readApp for an owner.
func (p *pass) readOwner(ctx context.Context, ref apigee.OwnerRef) (*apigee.Owner, error) {
	if model.IsAlias(ref.Name) {
		return nil, nil
	}
	return p.Client.Owner(ctx, ref)
}

// findNewEmail is empty unless the entries' developer is gone, and another has an app of that name with one of their keys.
func (p *pass) findNewEmail(ctx context.Context, ref apigee.AppRef, entries history.Entries) (string, error) {
	onKeys := entries.Where(func(e history.Entry) bool { return e.OnKey })
	if len(onKeys) == 0 {
		return "", nil
	}
	owner, err := p.readOwner(ctx, ref.Owner)
	if owner != nil || err != nil {
		return "", err
	}
	if err := p.indexOrg(); err != nil {
		return "", err
	}

	var id string
	for _, entry := range onKeys {
		const query = `SELECT developer_id FROM developers_keys WHERE fingerprint = ? AND app = ?`
		if err := p.File.Lookup(query, []any{entry.Key[:], ref.Name}, []any{&id}, func() error { return nil }); err != nil {
			return "", err
		}
	}
	if id == "" {
		return "", nil
	}
	developer, err := p.Client.Owner(ctx, apigee.OwnerRef{Kind: sources.Developer, Name: id})
	if developer == nil {
		return "", err
	}
	return developer.Email, nil
}

func (p *pass) listOrgKeys(ctx context.Context) error {
	err := p.File.Script(`
		DROP TABLE IF EXISTS developers_keys;
		CREATE TABLE developers_keys (fingerprint BLOB PRIMARY KEY, developer_id TEXT, app TEXT)`)
	if err != nil {
		return err
	}
	return history.ForEachApp(ctx, p.Client, p.addOrgKeys)
}

func (p *pass) addOrgKeys(app apigee.App) error {
	for _, key := range app.Keys {
		fingerprint := p.Hasher.Key(key.Key)
		if err := p.File.Exec(`REPLACE INTO developers_keys VALUES (?, ?, ?)`, fingerprint[:], app.DeveloperID, app.Name); err != nil {
			return err
		}
	}
	return nil
}
