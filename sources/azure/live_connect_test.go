package azure

import (
	"net/url"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/cloud"
)

func TestANextLinkMaySpellOutThePort(t *testing.T) {
	s := client{endpoint: &url.URL{Scheme: "https", Host: "arm.example"}}
	if got, err := s.follow("https://ARM.example:443/users?$skip=5"); got != "https://arm.example/users?%24skip=5" {
		t.Errorf("got %q, %v", got, err)
	}
	if got, err := s.follow("http://arm.example/users"); err == nil {
		t.Errorf("followed a link to plain http: %q", got)
	}
}

func TestANationalCloudGetsItsOwnTokens(t *testing.T) {
	endpoint := &url.URL{Scheme: "https", Host: "management.usgovcloudapi.net"}
	if got := cloudOf(endpoint).ActiveDirectoryAuthorityHost; got != cloud.AzureGovernment.ActiveDirectoryAuthorityHost {
		t.Errorf("tokens would come from %s", got)
	}
}
