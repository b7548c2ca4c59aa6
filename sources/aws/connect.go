package aws

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/aws/smithy-go/logging"

	"github.com/keyhaul/keyhaul/internal/rest/sdkcall"
	"github.com/keyhaul/keyhaul/internal/scrub"
)

// All management calls of an account share 10 a second, so half is left for deployments.
const defaultRate = 5

// The region becomes part of a host name.
var regionName = regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)+$`)

type client struct {
	*apigateway.Client
	*sdkcall.Caller
}

func connect(ctx context.Context, cfg Config) (client, error) {
	shared, err := config.LoadDefaultConfig(ctx, config.WithRegion(cfg.Region), config.WithLogger(logging.Nop{}))
	if err != nil {
		return client{}, fmt.Errorf("read the AWS configuration: %s", scrub.Reply(err.Error()))
	}
	if !regionName.MatchString(shared.Region) {
		return client{}, errors.New("name the AWS region, as in aws:eu-west-1")
	}
	options := apigateway.NewFromConfig(shared).Options()
	endpoint, err := endpointOf(ctx, cfg, options)
	if err != nil {
		return client{}, err
	}
	cfg.CAFile = cmp.Or(cfg.CAFile, os.Getenv("AWS_CA_BUNDLE"))
	caller, err := sdkcall.New(cfg.Connection, endpoint, defaultRate)
	if err != nil {
		return client{}, err
	}
	if _, err := shared.Credentials.Retrieve(ctx); err != nil {
		return client{}, cmp.Or(ctx.Err(), fmt.Errorf(
			"found no AWS credentials; set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or run 'aws sso login': %s", scrub.Reply(err.Error())))
	}
	api := apigateway.NewFromConfig(shared, func(o *apigateway.Options) {
		// The endpoint already reflects the FIPS and dual-stack settings.
		o.BaseEndpoint, o.EndpointOptions = &endpoint, apigateway.EndpointResolverOptions{}
		o.HTTPClient, o.Retryer, o.RetryMaxAttempts = caller, sdk.NopRetryer{}, 0
	})
	return client{api, caller}, nil
}

// endpointOf asks the SDK where it would send calls, so that they can be held to that host.
func endpointOf(ctx context.Context, cfg Config, o apigateway.Options) (string, error) {
	if named := cmp.Or(cfg.Endpoint, sdk.ToString(o.BaseEndpoint)); named != "" {
		return named, nil
	}
	endpoint, err := o.EndpointResolverV2.ResolveEndpoint(ctx, apigateway.EndpointParameters{
		Region:       &o.Region,
		UseFIPS:      new(o.EndpointOptions.UseFIPSEndpoint == sdk.FIPSEndpointStateEnabled),
		UseDualStack: new(o.EndpointOptions.UseDualStackEndpoint == sdk.DualStackEndpointStateEnabled),
	})
	if err != nil {
		return "", fmt.Errorf("find API Gateway's address in %s: %w", o.Region, err)
	}
	return endpoint.URI.String(), nil
}
