package aws

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/sourcetest"
	"github.com/keyhaul/keyhaul/internal/sourcetest/fakeaws"
	"github.com/keyhaul/keyhaul/sources"
)

func TestMain(m *testing.M) {
	for name, value := range fakeaws.Env(sourcetest.Token) {
		os.Setenv(name, value)
	}
	goleak.VerifyTestMain(m)
}

func serve(t *testing.T, gateway http.Handler) Config {
	server := httptest.NewServer(gateway)
	t.Cleanup(server.Close)
	return Config{Connection: sources.Connection{Rate: 1e6}, Region: fakeaws.Region, Endpoint: server.URL}
}

func TestConformance(t *testing.T) {
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			g := fakeaws.Gateway{PageSize: 5}
			var ids []string
			for i, value := range f.Keys {
				if value == f.Malformed {
					value = ""
				}
				ids = append(ids, fmt.Sprint("id", i))
				g.Keys = append(g.Keys, fakeaws.Key{ID: ids[i], Name: "client", Value: value, Enabled: true})
			}
			for i := range len(ids) / 2 {
				g.Plans = append(g.Plans, fakeaws.Plan{ID: fmt.Sprint("p", i), Name: fmt.Sprint("plan", i), Keys: ids[2*i:]})
			}
			return g
		},
		New: func(url string, conn sources.Connection) sources.Source {
			return New(Config{Connection: conn, Region: fakeaws.Region, Endpoint: url})
		},
	}.Test(t)
}

func TestKeysKeepTheirAccess(t *testing.T) {
	read := sourcetest.Mapped(t, sources.Mapping{DefaultProducts: []string{"fallback"}}, New(serve(t, fakeaws.Gateway{
		Keys: []fakeaws.Key{
			{ID: "d4", Value: "value-of-the-unplanned-key", Enabled: true, StageKeys: []string{"api1/prod"}},
			{ID: "a1", Value: "value-of-the-younger-acme", Name: "acme", CreatedDate: 1700000002},
			{ID: "b2", Value: "value-of-the-older-acme0", Name: "acme", CreatedDate: 1700000001, Enabled: true,
				Description: "Billing", CustomerID: "c-7", Tags: map[string]string{"team": "pay"}},
			{ID: "c3", Value: "value-of-the-mailbox-key", Name: "Ada@example.com", Enabled: true},
		},
		Plans: []fakeaws.Plan{
			{ID: "p1", Name: "gold", Keys: []string{"a1", "b2"}, Quota: 1000},
			{ID: "p2", Name: "trial", Keys: []string{"b2"}, NoStages: true},
			{ID: "p3", Name: "trial", Keys: []string{"c3"}},
		},
	})))
	read.Want(t,
		"value-of-the-younger-acme acme-a1/acme-a1 [gold] revoked",
		"value-of-the-older-acme0 acme/acme [gold trial-p2]",
		"value-of-the-mailbox-key ada@example.com/"+read.Records[2].App.Name+" [trial-p3]",
		"value-of-the-unplanned-key d4/d4 [fallback]",
	)
	want := map[string]string{"aws_key_id": "b2", "aws_customer_id": "c-7", "description": "Billing", "team": "pay"}
	if diff := cmp.Diff(want, read.Records[1].Attributes); diff != "" {
		t.Errorf("attributes (-want +got):\n%s", diff)
	}
	sourcetest.WantWarning(t, read.Records[0].Warnings, reason.Renamed, "acme-a1")
	sourcetest.WantWarning(t, read.Records[3].Warnings, reason.NoProducts, "opens nothing in AWS")
	sourcetest.WantWarning(t, read.Records[3].Warnings, reason.NotCarried, "api1/prod")
	sourcetest.WantWarning(t, read.Warnings, reason.NotCarried, "quota or throttle of 1 usage plan")
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, `"trial-p2" covers no API stage`)
}

func TestCallsGoByPageNotByKey(t *testing.T) {
	gateway, calls := fakeaws.Gateway{Plans: []fakeaws.Plan{{ID: "p1", Name: "gold"}}}, 0
	for i := range 1001 {
		gateway.Keys = append(gateway.Keys, fakeaws.Key{ID: fmt.Sprint(i), Value: sourcetest.Key(i)})
	}
	read := sourcetest.Read(t, New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		calls++
		gateway.ServeHTTP(w, req)
	}))))
	if len(read.Records) != 1001 || calls != 5 {
		t.Errorf("read %d keys in %d calls, want 1001 in three for keys and two for the plan", len(read.Records), calls)
	}
}

func TestBadRepliesAreExplained(t *testing.T) {
	for name, c := range map[string]struct {
		status     int
		body, want string
	}{
		"ids only":      {200, `{"item":[{"id":"0123456789012345678901234567890123456789","enabled":true}]}`, "an id is not the key"},
		"endless pages": {200, `{"position":"same"}`, "same page twice"},
		"wrong shape":   {200, `{"item":[{"enabled":"` + sourcetest.Key(0) + `"}]}`, "unexpected shape"},
		"no permission": {403, `{"message":"not authorized"}`, "apigateway:GET"},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.WriteHeader(c.status)
				fmt.Fprint(w, c.body)
			}))
			err := New(cfg).Read(t.Context(), &sourcetest.Sink{})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), sourcetest.Key(0)) {
				t.Errorf("got %v, want %q and no key", err, c.want)
			}
		})
	}
}

func TestSettingsComeFromTheEnvironment(t *testing.T) {
	cfg := serve(t, fakeaws.Gateway{})
	t.Setenv("AWS_REGION", cfg.Region)
	t.Setenv("AWS_ENDPOINT_URL_API_GATEWAY", cfg.Endpoint)
	api, err := connect(t.Context(), Config{})
	if err != nil || *api.Options().BaseEndpoint != cfg.Endpoint || api.Options().Region != cfg.Region {
		t.Fatalf("connect did not take the environment's settings: %v", err)
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	cfg := serve(t, fakeaws.Gateway{})
	sourcetest.ReadFails(t, New(Config{Endpoint: cfg.Endpoint}), "name the AWS region")
	sourcetest.ReadFails(t, New(Config{Endpoint: cfg.Endpoint, Region: "x.example/y"}), "name the AWS region")
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	sourcetest.ReadFails(t, New(cfg), "found no AWS credentials")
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
