package aws

import (
	"context"
	"errors"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// pageSize is the most that API Gateway gives.
const pageSize int32 = 500

// A pageFunc gets the page at a position, which is nil for the first.
type pageFunc[T any] func(ctx context.Context, position *string) (items []T, next *string, err error)

// listAll reads every page. The SDK's paginators are not used: they take a
// repeated position for the end of the list, or never end.
func listAll[T any](ctx context.Context, c client, getPage pageFunc[T]) ([]T, error) {
	var all []T
	var position *string
	seen := map[string]bool{}
	for {
		err := c.Call(ctx, func(ctx context.Context) error {
			items, next, err := getPage(ctx, position)
			if err != nil {
				return err
			}
			all = append(all, items...)
			position = next
			return nil
		})
		if err != nil {
			return nil, err
		}

		next := sdk.ToString(position)
		if next == "" {
			return all, nil
		}
		if seen[next] {
			return nil, errors.New("the gateway gave the same page twice, so its list cannot be read to the end; " +
				"check for a caching proxy")
		}
		seen[next] = true
	}
}

// listKeys passes the gateway's own warnings on to the sink.
func (c client) listKeys(ctx context.Context, sink sources.Sink) ([]types.ApiKey, error) {
	return listAll(ctx, c, func(ctx context.Context, position *string) ([]types.ApiKey, *string, error) {
		request := &apigateway.GetApiKeysInput{IncludeValues: new(true), Limit: new(pageSize), Position: position}
		page, err := c.GetApiKeys(ctx, request)
		if err != nil {
			return nil, nil, err
		}
		for _, warning := range page.Warnings {
			adapter.WarnSource(sink, reason.DoubtfulSource, "", "API Gateway warns: %s", scrub.Reply(warning))
		}
		return page.Items, page.Position, nil
	})
}

func (c client) listUsagePlans(ctx context.Context) ([]types.UsagePlan, error) {
	return listAll(ctx, c, func(ctx context.Context, position *string) ([]types.UsagePlan, *string, error) {
		request := &apigateway.GetUsagePlansInput{Limit: new(pageSize), Position: position}
		page, err := c.GetUsagePlans(ctx, request)
		if err != nil {
			return nil, nil, err
		}
		return page.Items, page.Position, nil
	})
}

func (c client) listUsagePlanKeys(ctx context.Context, usagePlanID *string) ([]types.UsagePlanKey, error) {
	return listAll(ctx, c, func(ctx context.Context, position *string) ([]types.UsagePlanKey, *string, error) {
		request := &apigateway.GetUsagePlanKeysInput{UsagePlanId: usagePlanID, Limit: new(pageSize), Position: position}
		page, err := c.GetUsagePlanKeys(ctx, request)
		if err != nil {
			return nil, nil, err
		}
		return page.Items, page.Position, nil
	})
}
