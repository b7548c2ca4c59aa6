// Package azure reads the subscription keys of an Azure API Management service.
package azure

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/azuredata"
)

// Config names a service and how to reach it.
type Config struct {
	sources.Connection
	// ResourceID is /subscriptions/ID/resourceGroups/GROUP/providers/Microsoft.ApiManagement/service/NAME.
	ResourceID string
	// Endpoint replaces https://management.azure.com.
	Endpoint string
	// Token is a bearer token for Resource Manager. Without one, the Azure
	// SDK's default chain is used: the environment, a managed identity or the az CLI.
	Token sources.Secret
}

// New returns a source that reads the service. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

const (
	// Keys are fetched a batch at a time, and sent on in the order of the list.
	batchSize = 64
	// This many calls at once reach the default rate at Resource Manager's usual latency.
	parallelCalls = 8
)

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	api, err := connect(s.cfg)
	if err != nil {
		return err
	}
	defer api.Close()
	directory := &azuredata.Directory{HasUsers: true, Advice: "Look at the subscription in the Azure portal; it may have just been deleted."}
	subscriptions, err := api.survey(ctx, directory, sink)
	if status := rest.Status(err); status == http.StatusForbidden || status == http.StatusNotFound {
		return fmt.Errorf("check the resource id, and that the credentials may read the service: %w", err)
	} else if err != nil {
		return err
	}
	if len(subscriptions) == 0 {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "The service has no subscriptions. Check the resource id."))
	}
	for _, subscription := range subscriptions {
		directory.Note(subscription.Resource)
	}
	for batch := range slices.Chunk(subscriptions, batchSize) {
		if err := api.fillKeys(ctx, batch); err != nil {
			return err
		}
		for _, subscription := range batch {
			if err := directory.Send(subscription.Resource, sink); err != nil {
				return err
			}
		}
	}
	directory.Finish(sink)
	return nil
}

type subscription struct {
	azuredata.Resource
	in scope
}

// survey lists the subscriptions, and then what they refer to, so that nothing they name is newer than its list.
func (s service) survey(ctx context.Context, directory *azuredata.Directory, sink sources.Sink) ([]subscription, error) {
	subscriptions, err := s.subscriptions(ctx, s.root)
	if err != nil {
		return nil, err
	}
	workspaces, err := s.workspaces(ctx, sink)
	if err != nil {
		return nil, err
	}
	for _, workspace := range workspaces {
		more, err := s.subscriptions(ctx, workspace)
		if err != nil {
			return nil, err
		}
		subscriptions = append(subscriptions, more...)
	}
	for _, in := range append(workspaces, s.root) {
		if err := s.list(ctx, in, azuredata.Products, directory.Add); err != nil {
			return nil, err
		}
	}
	return subscriptions, s.list(ctx, s.root, azuredata.Users, directory.Add)
}

func (s service) subscriptions(ctx context.Context, in scope) (all []subscription, err error) {
	err = s.list(ctx, in, azuredata.Subscriptions, func(r azuredata.Resource) { all = append(all, subscription{r, in}) })
	return all, err
}

// workspaces lists the parts of a service that hold subscriptions of their own.
func (s service) workspaces(ctx context.Context, sink sources.Sink) (all []scope, err error) {
	err = s.list(ctx, scope{s.root.path, workspaceVersion}, "workspaces", func(r azuredata.Resource) {
		all = append(all, scope{s.root.path + rest.Path("workspaces", r.Name), workspaceVersion})
	})
	switch status := rest.Status(err); {
	case len(all) > 0:
	case adapter.NotOffered(err):
		// Most tiers, and some clouds, have no workspaces.
		return nil, nil
	case status == http.StatusForbidden:
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "",
			"The credentials may not list workspaces, so any subscriptions inside one are left out. Allow Microsoft.ApiManagement/service/workspaces/read."))
		return nil, nil
	}
	return all, err
}

func (s service) fillKeys(ctx context.Context, batch []subscription) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i := range batch {
		sub := &batch[i]
		if sub.IsAllAccess() || sub.Damage != nil || sub.Name == "" {
			continue
		}
		group.Go(func() error {
			err := s.call(ctx, http.MethodPost, s.address(sub.in, "subscriptions", sub.Name, "listSecrets"), &sub.Keys)
			switch {
			case rest.IsMissing(err):
				return nil // its record says that it has no key
			case rest.Status(err) == http.StatusForbidden:
				return fmt.Errorf("reading keys needs Microsoft.ApiManagement/service/subscriptions/listSecrets/action, which read-only roles lack: %w", err)
			}
			return err
		})
	}
	return group.Wait()
}
