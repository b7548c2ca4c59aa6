package aws

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

type liveSource struct{ cfg Config }

func (s liveSource) Read(ctx context.Context, sink sources.Sink) error {
	api, err := connect(ctx, s.cfg)
	if err != nil {
		return err
	}
	defer api.Close()

	// Keys come first: one made between the two listings is then absent, not without its usage plans.
	keys, err := readKeys(ctx, api, sink)
	if err != nil {
		return explainRefusal(err)
	}
	usagePlansOf, err := readUsagePlans(ctx, api, sink)
	if err != nil {
		return explainRefusal(err)
	}
	if len(keys) == 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"API Gateway has no keys in %s. Check the account and the region.", api.Options().Region)
		return nil
	}
	hasValue := func(key apiKey) bool { return !key.value.IsZero() }
	if !slices.ContainsFunc(keys, hasValue) {
		return errors.New("the gateway listed its keys without their values, and an id is not the key; " +
			"check for a proxy that drops includeValues")
	}

	slices.SortStableFunc(keys, func(a, b apiKey) int { return cmp.Compare(a.id, b.id) })
	var names adapter.Names
	for _, key := range keys {
		names.Note(key.claim())
	}
	for _, key := range keys {
		key.usagePlans = usagePlansOf[key.id]
		key.usagePlansKnown = true
		if err := sink.Add(key.record(&names)); err != nil {
			return err
		}
	}
	return nil
}

func explainRefusal(err error) error {
	if rest.Status(err) == http.StatusForbidden {
		return fmt.Errorf("AWS refused the credentials; they must be current and allow apigateway:GET "+
			"on /apikeys, /usageplans and /usageplans/*/keys: %w", err)
	}
	return err
}

func readKeys(ctx context.Context, api client, sink sources.Sink) ([]apiKey, error) {
	listed, err := api.listKeys(ctx, sink)
	if err != nil {
		return nil, err
	}
	keys := make([]apiKey, len(listed))
	for i, item := range listed {
		keys[i] = keyFromSDK(item)
	}
	return keys, nil
}

func keyFromSDK(item types.ApiKey) apiKey {
	key := apiKey{
		origin:      sources.Origin{ID: "a key with no id"}, // an id replaces this in the record
		id:          sdk.ToString(item.Id),
		name:        sdk.ToString(item.Name),
		description: sdk.ToString(item.Description),
		customerID:  sdk.ToString(item.CustomerId),
		enabled:     item.Enabled,
		created:     sdk.ToTime(item.CreatedDate),
		tags:        item.Tags,
		stageKeys:   item.StageKeys,
	}
	value := sources.NewSecret(sdk.ToString(item.Value))
	key.problem = adapter.CheckKey("value", value, "Look at the key in the AWS console.")
	if key.problem == nil {
		key.value = value
	}
	return key
}

// readUsagePlans returns the product names of each key's usage plans, by the key's id.
func readUsagePlans(ctx context.Context, api client, sink sources.Sink) (map[string][]string, error) {
	usagePlans, err := api.listUsagePlans(ctx)
	if err != nil {
		return nil, err
	}
	products := productNames(usagePlans, sink)

	productsOf := map[string][]string{}
	withLimits := 0
	for i, usagePlan := range usagePlans {
		members, err := api.listUsagePlanKeys(ctx, usagePlan.Id)
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			keyID := sdk.ToString(member.Id)
			productsOf[keyID] = append(productsOf[keyID], products[i])
		}
		if len(members) > 0 {
			warnIfShut(usagePlan, products[i], sink)
		}
		if hasLimits(usagePlan) {
			withLimits++
		}
	}
	adapter.WarnCount(sink, withLimits, "usage plan", reason.NotCarried,
		"The quota or throttle of %s does not move. Set it on the API products.")

	for _, names := range productsOf {
		slices.Sort(names)
	}
	return productsOf, nil
}

// productNames names each usage plan's product. It adds the id to a name that several
// share. None keeps the bare name: a product called so could be meant for any of them.
func productNames(usagePlans []types.UsagePlan, sink sources.Sink) []string {
	uses := map[string]int{}
	for _, usagePlan := range usagePlans {
		uses[sdk.ToString(usagePlan.Name)]++
	}

	products := make([]string, len(usagePlans))
	for i, usagePlan := range usagePlans {
		id := sdk.ToString(usagePlan.Id)
		name := sdk.ToString(usagePlan.Name)
		switch {
		case name == "":
			products[i] = id
		case uses[name] > 1:
			products[i] = name + "-" + id
			adapter.WarnSource(sink, reason.Renamed, "products",
				"Several usage plans are named %q, so one becomes the product %q.", name, products[i])
		default:
			products[i] = name
		}
	}
	return products
}
