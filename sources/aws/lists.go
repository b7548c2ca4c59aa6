package aws

import (
	"context"
	"errors"
	"slices"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/awsdata"
)

const pageSize int32 = 500

// list reads every page. The SDK's paginators take a repeated position for the
// end of the list, or never end.
func list[T any](ctx context.Context, g client, page func(ctx context.Context, position *string) ([]T, *string, error)) ([]T, error) {
	var all []T
	var position *string
	for seen := map[string]bool{}; ; {
		err := g.Call(ctx, func(ctx context.Context) error {
			items, next, err := page(ctx, position)
			if err == nil {
				all, position = append(all, items...), next
			}
			return err
		})
		switch next := sdk.ToString(position); {
		case err != nil || next == "":
			return all, err
		case seen[next]:
			return nil, errors.New("the gateway gave the same page twice, so its list cannot be read to the end; check for a caching proxy")
		default:
			seen[next] = true
		}
	}
}

func (g client) keys(ctx context.Context, sink sources.Sink) ([]awsdata.Key, error) {
	listed, err := list(ctx, g, func(ctx context.Context, position *string) ([]types.ApiKey, *string, error) {
		out, err := g.GetApiKeys(ctx, &apigateway.GetApiKeysInput{IncludeValues: new(true), Limit: new(pageSize), Position: position})
		if err != nil {
			return nil, nil, err
		}
		for _, warning := range out.Warnings {
			sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "API Gateway warns: %s", scrub.Reply(warning)))
		}
		return out.Items, out.Position, nil
	})
	keys := make([]awsdata.Key, len(listed))
	for i, k := range listed {
		keys[i] = awsdata.Key{
			Origin: sources.Origin{ID: "a key with no id"},
			ID:     sdk.ToString(k.Id), Name: sdk.ToString(k.Name), Description: sdk.ToString(k.Description), CustomerID: sdk.ToString(k.CustomerId),
			Enabled: k.Enabled, Created: sdk.ToTime(k.CreatedDate), Tags: k.Tags, StageKeys: k.StageKeys,
		}
		value := sources.NewSecret(sdk.ToString(k.Value))
		if keys[i].Problem = adapter.CheckKey("value", value, "Look at the key in the AWS console."); keys[i].Problem == nil {
			keys[i].Value = value
		}
	}
	return keys, err
}

// plansByKey returns the names of each key's usage plans, by the key's id.
func (g client) plansByKey(ctx context.Context, sink sources.Sink) (map[string][]string, error) {
	plans, err := list(ctx, g, func(ctx context.Context, position *string) ([]types.UsagePlan, *string, error) {
		out, err := g.GetUsagePlans(ctx, &apigateway.GetUsagePlansInput{Limit: new(pageSize), Position: position})
		if err != nil {
			return nil, nil, err
		}
		return out.Items, out.Position, nil
	})
	if err != nil {
		return nil, err
	}
	plansOf := map[string][]string{}
	names := planNames(plans, sink)
	for i, plan := range plans {
		members, err := list(ctx, g, func(ctx context.Context, position *string) ([]types.UsagePlanKey, *string, error) {
			out, err := g.GetUsagePlanKeys(ctx, &apigateway.GetUsagePlanKeysInput{UsagePlanId: plan.Id, Limit: new(pageSize), Position: position})
			if err != nil {
				return nil, nil, err
			}
			return out.Items, out.Position, nil
		})
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			id := sdk.ToString(member.Id)
			plansOf[id] = append(plansOf[id], names[i])
			slices.Sort(plansOf[id])
		}
		if len(plan.ApiStages) == 0 && len(members) > 0 {
			sink.Warn(*adapter.Problem(reason.DoubtfulSource, "products",
				"The usage plan %q covers no API stage, so it opens nothing in AWS, while a product of that name may. To drop it, pass --map-product '%[1]s='.", names[i]))
		}
	}
	warnOfLimits(plans, sink)
	return plansOf, nil
}

// planNames adds the id to a name that several plans share. None keeps the bare
// name: a product called so could be meant for any of them.
func planNames(plans []types.UsagePlan, sink sources.Sink) []string {
	uses := map[string]int{}
	for _, plan := range plans {
		uses[sdk.ToString(plan.Name)]++
	}
	names := make([]string, len(plans))
	for i, plan := range plans {
		switch name, id := sdk.ToString(plan.Name), sdk.ToString(plan.Id); {
		case name == "":
			names[i] = id
		case uses[name] > 1:
			names[i] = name + "-" + id
			sink.Warn(*adapter.Problem(reason.Renamed, "products", "Several usage plans are named %q, so one becomes the product %q.", name, names[i]))
		default:
			names[i] = name
		}
	}
	return names
}

func warnOfLimits(plans []types.UsagePlan, sink sources.Sink) {
	limited := 0
	for _, plan := range plans {
		if plan.Quota != nil || plan.Throttle != nil {
			limited++
		}
	}
	adapter.WarnCount(sink, limited, "usage plan", reason.NotCarried, "The quota or throttle of %s does not move. Set it on the API products.")
}
