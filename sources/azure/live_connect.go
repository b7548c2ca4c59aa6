package azure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/cloud"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/rest/sdkcall"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	defaultEndpoint = "https://management.azure.com"
	// Resource Manager refills a principal's writes, as which listSecrets may count, at 10 a second.
	defaultRate = 10
)

func connect(cfg Config) (client, error) {
	path, err := servicePath(cfg.ResourceID)
	if err != nil {
		return client{}, err
	}
	endpoint, err := rest.ParseBase(cmp.Or(cfg.Endpoint, defaultEndpoint), cfg.AllowHTTP)
	if err != nil {
		return client{}, err
	}
	caller, err := sdkcall.New(cfg.Connection, endpoint.String(), defaultRate)
	if err != nil {
		return client{}, err
	}

	azureCloud := cloudOf(endpoint)
	credential, err := credentialOf(cfg.Token, azureCloud)
	if err != nil {
		return client{}, err
	}

	sdkClient, err := arm.NewClient("keyhaul", "v1.0.0", credential, &arm.ClientOptions{
		ClientOptions: policy.ClientOptions{
			Cloud:     azureCloud,
			Transport: caller,
			Retry:     policy.RetryOptions{MaxRetries: -1}, // the caller retries
			// ParseBase has already ruled on plain http.
			InsecureAllowCredentialWithHTTP: true,
		},
		// Registering a provider, which the SDK does unasked, is a write.
		DisableRPRegistration: true,
	})
	if err != nil {
		return client{}, err
	}
	return client{
		Caller:   caller,
		pipeline: sdkClient.Pipeline(),
		endpoint: endpoint,
		service:  parent{path: path, apiVersion: serviceVersion},
	}, nil
}

func servicePath(resourceID string) (string, error) {
	id, err := arm.ParseResourceID("/" + strings.Trim(resourceID, "/"))
	if err != nil || !namesService(id) {
		return "", errors.New("the Azure resource id must be " +
			"/subscriptions/ID/resourceGroups/GROUP/providers/Microsoft.ApiManagement/service/NAME; " +
			"'az apim list --query [].id' prints it")
	}
	return rest.Path(
		"subscriptions", id.SubscriptionID,
		"resourceGroups", id.ResourceGroupName,
		"providers", "Microsoft.ApiManagement",
		"service", id.Name,
	), nil
}

func namesService(id *arm.ResourceID) bool {
	isComplete := id.SubscriptionID != "" && id.ResourceGroupName != "" && id.Name != ""
	return isComplete && strings.EqualFold(id.ResourceType.String(), "Microsoft.ApiManagement/service")
}

// cloudOf picks the cloud whose tokens the endpoint takes.
func cloudOf(endpoint *url.URL) cloud.Configuration {
	for _, national := range []cloud.Configuration{cloud.AzureGovernment, cloud.AzureChina} {
		address := strings.TrimSuffix(national.Services[cloud.ResourceManager].Endpoint, "/")
		if strings.EqualFold(address, endpoint.String()) {
			return national
		}
	}
	return cloud.AzurePublic
}

func credentialOf(token sources.Secret, azureCloud cloud.Configuration) (azcore.TokenCredential, error) {
	if !rest.IsVisibleASCII(token.Reveal()) {
		return nil, errors.New("the token holds spaces or line breaks; give the token alone, with no 'Bearer'")
	}
	if !token.IsZero() {
		return fixedToken{token}, nil
	}
	options := &azidentity.DefaultAzureCredentialOptions{ClientOptions: policy.ClientOptions{Cloud: azureCloud}}
	chain, err := azidentity.NewDefaultAzureCredential(options)
	return defaultChain{chain}, err
}

type fixedToken struct{ token sources.Secret }

func (f fixedToken) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: f.token.Reveal(), ExpiresOn: time.Now().Add(time.Hour)}, nil
}

// defaultChain adds advice to the SDK's account of what it tried.
type defaultChain struct{ azcore.TokenCredential }

func (c defaultChain) GetToken(ctx context.Context, options policy.TokenRequestOptions) (azcore.AccessToken, error) {
	token, err := c.TokenCredential.GetToken(ctx, options)
	if err != nil {
		return token, fmt.Errorf("found no Azure credentials; run 'az login', or set KEYHAUL_SOURCE_TOKEN: %w", err)
	}
	return token, nil
}
