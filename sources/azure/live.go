package azure

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const (
	// Keys are fetched a batch at a time, and sent on in the order of the list.
	batchSize = 64
	// This many calls at once reach the default rate at Resource Manager's usual latency.
	parallelCalls = 8
)

type liveSource struct{ cfg Config }

// A listedSubscription has no keys until they are fetched from the parent that listed it.
type listedSubscription struct {
	resource
	parent parent
}

func (s liveSource) Read(ctx context.Context, sink sources.Sink) error {
	api, err := connect(s.cfg)
	if err != nil {
		return err
	}
	defer api.Close()

	dir := newDirectory("Look at the subscription in the Azure portal; it may have just been deleted.")
	subscriptions, err := api.listService(ctx, dir, sink)
	if err != nil {
		return explainRefusal(err)
	}
	if len(subscriptions) == 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "", "The service has no subscriptions. Check the resource id.")
	}

	for _, sub := range subscriptions {
		dir.note(sub.resource)
	}
	for batch := range slices.Chunk(subscriptions, batchSize) {
		if err := api.fetchKeys(ctx, batch); err != nil {
			return err
		}
		for _, sub := range batch {
			if err := dir.send(sub.resource, sink); err != nil {
				return err
			}
		}
	}
	dir.warnOfTotals(sink)
	return nil
}

func explainRefusal(err error) error {
	status := rest.Status(err)
	if status == http.StatusForbidden || status == http.StatusNotFound {
		return fmt.Errorf("check the resource id, and that the credentials may read the service: %w", err)
	}
	return err
}

// listService returns the subscriptions, and adds the products and users to dir.
// Those are listed last, so that nothing a subscription names is newer than its list.
func (c client) listService(ctx context.Context, dir *directory, sink sources.Sink) ([]listedSubscription, error) {
	subscriptions, err := c.listSubscriptions(ctx, c.service)
	if err != nil {
		return nil, err
	}
	workspaces, err := c.listWorkspaces(ctx, sink)
	if err != nil {
		return nil, err
	}
	for _, workspace := range workspaces {
		more, err := c.listSubscriptions(ctx, workspace)
		if err != nil {
			return nil, err
		}
		subscriptions = append(subscriptions, more...)
	}

	for _, in := range append(workspaces, c.service) {
		if err := c.list(ctx, in, kindProducts, dir.add); err != nil {
			return nil, err
		}
	}
	if err := c.addUsers(ctx, dir); err != nil {
		return nil, err
	}
	return subscriptions, nil
}

// addUsers does without them only in a tier that has none, such as Consumption.
// After any other refusal, a blocked user's keys would arrive live.
func (c client) addUsers(ctx context.Context, dir *directory) error {
	err := c.list(ctx, c.service, kindUsers, dir.add)
	if errors.Is(err, errNotInTier) && !dir.usersListed {
		dir.missingUsersAdvice = "The service's tier does not list users, so check those owners in the Azure portal."
		return nil
	}
	dir.usersListed = true // even if there are none
	return err
}

func (c client) listSubscriptions(ctx context.Context, in parent) ([]listedSubscription, error) {
	var subscriptions []listedSubscription
	err := c.list(ctx, in, kindSubscriptions, func(r resource) {
		subscriptions = append(subscriptions, listedSubscription{resource: r, parent: in})
	})
	return subscriptions, err
}

// listWorkspaces lists the parts of a service that hold subscriptions of their own.
func (c client) listWorkspaces(ctx context.Context, sink sources.Sink) ([]parent, error) {
	var workspaces []parent
	service := parent{path: c.service.path, apiVersion: workspaceVersion}
	err := c.list(ctx, service, kindWorkspaces, func(r resource) {
		path := service.path + rest.Path("workspaces", r.name)
		workspaces = append(workspaces, parent{path: path, apiVersion: workspaceVersion})
	})

	switch {
	case len(workspaces) > 0:
		// After the first page, a refusal means a list that is cut short.
		return workspaces, err
	case adapter.NotOffered(err):
		// Most tiers, and some clouds, have no workspaces.
		return nil, nil
	case rest.Status(err) == http.StatusForbidden:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The credentials may not list workspaces, so any subscriptions inside one are left out. "+
				"Allow Microsoft.ApiManagement/service/workspaces/read.")
		return nil, nil
	}
	return nil, err
}

// fetchKeys fills in the keys of those subscriptions that can move.
func (c client) fetchKeys(ctx context.Context, batch []listedSubscription) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i := range batch {
		sub := &batch[i]
		isDamaged := sub.decodeErr != nil || sub.name == ""
		if isDamaged || sub.isAllAccess() {
			continue
		}
		group.Go(func() error { return c.fetchKeyPair(ctx, sub) })
	}
	return group.Wait()
}

func (c client) fetchKeyPair(ctx context.Context, sub *listedSubscription) error {
	address := c.address(sub.parent, "subscriptions", sub.name, "listSecrets")
	err := c.call(ctx, http.MethodPost, address, &sub.keyPair)
	switch {
	case rest.IsMissing(err):
		return nil // it was deleted meanwhile, and its record says that it has no key
	case rest.Status(err) == http.StatusForbidden:
		return fmt.Errorf("reading keys needs Microsoft.ApiManagement/service/subscriptions/listSecrets/action, "+
			"which read-only roles lack: %w", err)
	}
	return err
}
