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

// A client is the SDK's, with a Caller that paces and retries its calls.
type client struct {
	*apigateway.Client
	*sdkcall.Caller
}

func connect(ctx context.Context, cfg Config) (client, error) {
	sdkConfig, err := config.LoadDefaultConfig(ctx, config.WithRegion(cfg.Region), config.WithLogger(logging.Nop{}))
	if err != nil {
		return client{}, fmt.Errorf("read the AWS configuration: %s", scrub.Reply(err.Error()))
	}
	if !regionName.MatchString(sdkConfig.Region) {
		return client{}, errors.New("name the AWS region, as in aws:eu-west-1")
	}
	endpoint, err := endpointOf(ctx, cfg, apigateway.NewFromConfig(sdkConfig).Options())
	if err != nil {
		return client{}, err
	}

	cfg.CAFile = cmp.Or(cfg.CAFile, os.Getenv("AWS_CA_BUNDLE"))
	caller, err := sdkcall.New(cfg.Connection, endpoint, defaultRate)
	if err != nil {
		return client{}, err
	}
	if err := checkCredentials(ctx, sdkConfig.Credentials); err != nil {
		return client{}, err
	}

	api := apigateway.NewFromConfig(sdkConfig, func(options *apigateway.Options) {
		// The endpoint already reflects the FIPS and dual-stack settings.
		options.BaseEndpoint = &endpoint
		options.EndpointOptions = apigateway.EndpointResolverOptions{}
		// The caller retries, so the SDK must not.
		options.HTTPClient = caller
		options.Retryer = sdk.NopRetryer{}
		options.RetryMaxAttempts = 0
	})
	return client{Client: api, Caller: caller}, nil
}

func checkCredentials(ctx context.Context, credentials sdk.CredentialsProvider) error {
	_, err := credentials.Retrieve(ctx)
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("found no AWS credentials; set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "+
		"or run 'aws sso login': %s", scrub.Reply(err.Error()))
}

// endpointOf asks the SDK where it would send calls, so that they can be held to that host.
func endpointOf(ctx context.Context, cfg Config, options apigateway.Options) (string, error) {
	if named := cmp.Or(cfg.Endpoint, sdk.ToString(options.BaseEndpoint)); named != "" {
		return named, nil
	}
	endpoint, err := options.EndpointResolverV2.ResolveEndpoint(ctx, apigateway.EndpointParameters{
		Region:       &options.Region,
		UseFIPS:      new(options.EndpointOptions.UseFIPSEndpoint == sdk.FIPSEndpointStateEnabled),
		UseDualStack: new(options.EndpointOptions.UseDualStackEndpoint == sdk.DualStackEndpointStateEnabled),
	})
	if err != nil {
		return "", fmt.Errorf("find API Gateway's address in %s: %w", options.Region, err)
	}
	return endpoint.URI.String(), nil
}
