package threescale

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

type liveSource struct{ cfg Config }

func (s liveSource) Read(ctx context.Context, sink sources.Sink) error {
	api, err := connect(s.cfg)
	if err != nil {
		return err
	}
	defer api.Close()

	apps, err := api.listApplications(ctx, "applications.json")
	if err != nil {
		return explainRefusal(err)
	}
	if len(apps) == 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The token sees no applications. It sees only the services that its user may see.")
		return nil
	}

	// The JSON list of applications has only the ids of what they refer to, and no app keys.
	dir := newDirectory("Look at the application in the admin portal.")
	if err := api.addServices(ctx, dir, sink); err != nil {
		return err
	}
	if err := api.addApplicationPlans(ctx, dir, apps); err != nil {
		return err
	}
	if err := api.addAccounts(ctx, dir, apps); err != nil {
		return fmt.Errorf("read the accounts that own the applications: %w", err)
	}
	if err := api.fetchAppKeys(ctx, apps); err != nil {
		return err
	}

	slices.SortStableFunc(apps, func(a, b application) int { return adapter.CompareIDs(a.ID, b.ID) })
	for _, app := range apps {
		dir.note(app)
	}
	for _, app := range apps {
		if err := sink.Add(dir.record(app)); err != nil {
			return err
		}
	}
	dir.warnOfTotals(sink)
	return nil
}

func explainRefusal(err error) error {
	status := rest.Status(err)
	if status == http.StatusForbidden || status == http.StatusNotFound {
		return fmt.Errorf("check that the address is the admin portal's, "+
			"and that the token has the Account Management API scope: %w", err)
	}
	return err
}
