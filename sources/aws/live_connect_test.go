package aws

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/apigateway"
)

func TestSettingsComeFromTheEnvironment(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	cfg := Config{Region: "eu-west-1", Endpoint: server.URL}
	t.Setenv("AWS_REGION", cfg.Region)
	t.Setenv("AWS_ENDPOINT_URL_API_GATEWAY", cfg.Endpoint)
	api, err := connect(t.Context(), Config{})
	if err != nil || *api.Options().BaseEndpoint != cfg.Endpoint || api.Options().Region != cfg.Region {
		t.Fatalf("connect did not take the environment's settings: %v", err)
	}
}

func TestEndpointFollowsThePartition(t *testing.T) {
	for region, want := range map[string]string{
		"eu-west-1":  "https://apigateway.eu-west-1.amazonaws.com",
		"cn-north-1": "https://apigateway.cn-north-1.amazonaws.com.cn",
	} {
		got, err := endpointOf(t.Context(), Config{}, apigateway.New(apigateway.Options{Region: region}).Options())
		if got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", region, got, err, want)
		}
	}
}
