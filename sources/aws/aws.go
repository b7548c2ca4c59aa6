// Package aws reads the API keys of AWS API Gateway in one account and region.
package aws

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/awsdata"
)

// Config names a region and how to reach it. Credentials come from the AWS
// SDK's usual chain: the environment, a profile, single sign-on or a role.
type Config struct {
	sources.Connection
	// Region is such as "eu-west-1". Empty takes the profile's or AWS_REGION.
	Region string
	// Endpoint replaces the region's address.
	Endpoint string
}

// New returns a source that reads the gateway. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	api, err := connect(ctx, s.cfg)
	if err != nil {
		return err
	}
	defer api.Close()
	// Keys come first: one made between the two listings is then absent, not planless.
	keys, err := api.keys(ctx, sink)
	if err != nil {
		return explain(err)
	}
	plansOf, err := api.plansByKey(ctx, sink)
	if err != nil {
		return explain(err)
	}
	if len(keys) == 0 {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "API Gateway has no keys in %s. Check the account and the region.", api.Options().Region))
	}
	slices.SortStableFunc(keys, func(a, b awsdata.Key) int { return cmp.Compare(a.ID, b.ID) })
	var names adapter.Names
	for _, key := range keys {
		names.Note(key.Claim())
	}
	if len(keys) > 0 && !slices.ContainsFunc(keys, func(k awsdata.Key) bool { return !k.Value.IsZero() }) {
		return errors.New("the gateway listed its keys without their values, and an id is not the key; check for a proxy that drops includeValues")
	}
	for _, key := range keys {
		key.Plans, key.PlansKnown = plansOf[key.ID], true
		if err := sink.Add(key.Record(&names)); err != nil {
			return err
		}
	}
	return nil
}

func explain(err error) error {
	if rest.Status(err) == http.StatusForbidden {
		return fmt.Errorf("AWS refused the credentials; they must be current and allow apigateway:GET on /apikeys, /usageplans and /usageplans/*/keys: %w", err)
	}
	return err
}
