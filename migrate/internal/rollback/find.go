package rollback

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/sources"
)

// findApp reads the app that the entries are on, which is nil if there is none. A developer who
// changes e-mail takes its apps along, so if the developer is gone, the app is sought by its keys.
func (p *pass) findApp(ctx context.Context, entries history.Entries) (apigee.AppRef, *apigee.App, error) {
	const rereads = 3
	ref := entries[0].Place
	app, err := observe.ReadAppWithKeys(ctx, p.Client, ref, rereads)
	isMissing := app == nil && err == nil
	if !isMissing || ref.Owner.Kind != sources.Developer {
		return ref, app, err
	}

	email, err := p.findNewEmail(ctx, entries)
	if email == "" {
		return ref, nil, err
	}
	ref.Owner.Name = email
	app, err = observe.ReadAppWithKeys(ctx, p.Client, ref, rereads)
	return ref, app, err
}

// findNewEmail is empty unless the entries' developer is gone, and another has an app of that name with one of their keys.
func (p *pass) findNewEmail(ctx context.Context, entries history.Entries) (string, error) {
	ref := entries[0].Place
	onKeys := entries.Where(func(e history.Entry) bool { return e.OnKey })
	if len(onKeys) == 0 {
		return "", nil
	}
	owner, err := p.Client.Owner(ctx, ref.Owner)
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
	for _, view := range apigee.Views {
		for apps, err := range p.Client.Apps(ctx, view) {
			if errors.Is(err, apigee.ErrNoAppList) {
				return fmt.Errorf("its developer is gone or has another e-mail, and the org's apps cannot be listed: %w", rest.ErrUnclear)
			}
			if err != nil {
				return err
			}
			if err := p.addOrgKeys(apps); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *pass) addOrgKeys(apps []apigee.App) error {
	for _, app := range apps {
		for _, key := range app.Keys {
			fingerprint := p.Hasher.Key(key.Key)
			if err := p.File.Exec(`REPLACE INTO developers_keys VALUES (?, ?, ?)`, fingerprint[:], app.DeveloperID, app.Name); err != nil {
				return err
			}
		}
	}
	return nil
}
