package rollback

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// planOwner is the planner for an owner. It runs after all apps.
func (p *pass) planOwner(ctx context.Context, entries history.Entries, _ *progress) ([]undo, error) {
	place, err := p.names.Resolve(entries[0].Place)
	if err != nil {
		return nil, err
	}
	ref := place.Owner
	owner, err := p.readOwner(ctx, ref)
	if err != nil {
		return nil, err
	}

	u := undo{entries: entries, place: place, redactor: model.Redactor{Hasher: p.Hasher}}
	switch {
	case owner == nil:
		u.gone()
	case jobCreated(entries, owner.CreatedAt):
		keepsApps, err := p.keepsApps(ctx, ref)
		if err != nil {
			return nil, err
		}
		u.removeOwnerIfUnused(*owner, keepsApps)
	default:
		u.restoreOwner(*owner)
	}
	return []undo{u}, nil
}

func (u *undo) removeOwnerIfUnused(owner apigee.Owner, keepsApps bool) {
	switch {
	case keepsApps:
		u.keep("apps that stay")
	case !u.jobGaveAttributes(owner.Attributes), !u.jobGaveUserName(owner.UserName):
		u.keep("details that the job did not give it")
	default:
		u.remove(result.OnOwner, plan.Step{Verb: plan.DeleteOwner})
	}
}

func (u *undo) restoreOwner(owner apigee.Owner) {
	u.warnIfSwitchedOff(result.OnOwner, owner.Inactive())
	attributes, changed := u.restoreAttributes(result.OnOwner, owner.Attributes)
	if changed {
		owner.Attributes = attributes
		u.AddStep(plan.Step{Verb: plan.UpdateOwner, Owner: owner})
	}
	u.concludeRestored()
}

// keepsApps reports whether the owner has an app that this pass does not remove. The org
// still lists a removed one after a dry run, and may for a moment after a real one.
func (p *pass) keepsApps(ctx context.Context, owner apigee.OwnerRef) (bool, error) {
	for apps, err := range p.Client.AppsOf(ctx, owner) {
		if err != nil {
			return false, err
		}
		for _, app := range apps {
			removed, err := p.isRemoved(apigee.AppRef{Owner: owner, Name: app.Name})
			if err != nil || !removed {
				return true, err
			}
		}
	}
	return false, nil
}

func (p *pass) resetRemovedApps() error {
	return p.File.Script(`
		DROP TABLE IF EXISTS removed_apps;
		CREATE TABLE removed_apps (owner, kind, name, PRIMARY KEY (owner, kind, name))`)
}

func (p *pass) markRemoved(app apigee.AppRef) error {
	return p.File.Exec(`REPLACE INTO removed_apps VALUES (?, ?, ?)`, app.Owner.Name, string(app.Owner.Kind), app.Name)
}

func (p *pass) isRemoved(app apigee.AppRef) (bool, error) {
	return p.File.Exists(`SELECT 1 FROM removed_apps WHERE owner = ? AND kind = ? AND name = ?`,
		app.Owner.Name, string(app.Owner.Kind), app.Name)
}
