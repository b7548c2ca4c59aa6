package threescale

import (
	"context"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

func (c client) addServices(ctx context.Context, dir *directory, sink sources.Sink) error {
	_, err := c.list(ctx, dir.collector(), "services.json")
	if unavailable(err) {
		adapter.WarnSource(sink, reason.DoubtfulSource, "", "The services cannot be listed, so they may go by their ids, "+
			"and keyhaul cannot tell whether one has referrer filters, which do not move.")
		return nil
	}
	return err
}

// addApplicationPlans lists them only if an application does not name its own.
func (c client) addApplicationPlans(ctx context.Context, dir *directory, apps []application) error {
	lacksPlanName := func(app application) bool { return app.PlanName == "" }
	if !slices.ContainsFunc(apps, lacksPlanName) {
		return nil
	}
	_, err := c.list(ctx, dir.collector(), "application_plans.json")
	if unavailable(err) {
		return nil // they go by their ids, and the directory warns of that
	}
	return err
}

// addAccounts adds all accounts, and fetches the users of those that own one of apps.
func (c client) addAccounts(ctx context.Context, dir *directory, apps []application) error {
	listed, err := c.listAccounts(ctx)
	if err != nil {
		return err
	}
	dir.accountsListed = true // even if there are none

	for _, app := range apps {
		owner, ok := listed[app.AccountID]
		if !ok {
			continue
		}
		delete(listed, app.AccountID) // so that its other applications cost no call
		if len(owner.Users) == 0 {
			owner.Users, err = c.listUsers(ctx, owner.ID)
			if err != nil {
				return err
			}
		}
		dir.addAccount(owner)
	}
	for _, other := range listed {
		dir.addAccount(other)
	}
	return nil
}

// listAccounts prefers the XML list, which saves a call for each account by holding its users.
func (c client) listAccounts(ctx context.Context) (map[input.Text]account, error) {
	accounts := map[input.Text]account{}
	collect := visitor{account: func(a account) { accounts[a.ID] = a }}
	_, err := c.list(ctx, collect, "accounts.xml")
	if unavailable(err) {
		_, err = c.list(ctx, collect, "accounts.json")
	}
	return accounts, err
}

func (c client) listUsers(ctx context.Context, accountID input.Text) ([]user, error) {
	var users []user
	collect := visitor{user: func(u user) { users = append(users, u) }}
	_, err := c.list(ctx, collect, "accounts", string(accountID), "users.json")
	return users, err
}

// fetchAppKeys fills in the app keys, from the XML list or one application at a time, whichever is fewer calls.
func (c client) fetchAppKeys(ctx context.Context, apps []application) error {
	lacking := map[input.Text]*application{}
	for i, app := range apps {
		if app.needsAppKeys() {
			lacking[app.ID] = &apps[i]
		}
	}

	xmlPages := len(apps)/pageSize + 1
	if len(lacking) > xmlPages {
		// Should the list be refused, even halfway, the calls below get the rest.
		inXML, err := c.listApplications(ctx, "applications.xml")
		if err != nil && !unavailable(err) {
			return err
		}
		for _, withKeys := range inXML {
			if app, ok := lacking[withKeys.ID]; ok {
				app.AppKeys = withKeys.AppKeys
			}
		}
	}

	for i, app := range apps {
		if !app.needsAppKeys() {
			continue
		}
		keys, err := c.getAppKeys(ctx, app)
		if err != nil {
			return err
		}
		apps[i].AppKeys = keys
	}
	return nil
}

// getAppKeys returns nil for an application that was deleted meanwhile, whose record then says that it lacks them.
func (c client) getAppKeys(ctx context.Context, app application) (*appKeys, error) {
	req := rest.Request{Path: rest.Path("accounts", string(app.AccountID), "applications", string(app.ID), "keys.json")}
	var reply struct{ Keys *appKeys }
	err := c.JSON(ctx, req, &reply)
	if rest.IsMissing(err) {
		return nil, nil
	}
	return reply.Keys, err
}
