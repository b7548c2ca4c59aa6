package aws_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/aws"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestMain(m *testing.M) {
	for name, value := range testCredentials(sourcetest.Token) {
		os.Setenv(name, value)
	}
	sourcetest.Main(m)
}

func serve(t *testing.T, gateway http.Handler) aws.Config {
	server := httptest.NewServer(gateway)
	t.Cleanup(server.Close)
	return aws.Config{Connection: sources.Connection{Rate: 1e6}, Region: region, Endpoint: server.URL}
}

func TestConformance(t *testing.T) {
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			g := standIn{PageSize: 5}
			var ids []string
			for i, value := range f.Keys {
				if value == f.Malformed {
					value = ""
				}
				ids = append(ids, fmt.Sprint("id", i))
				g.Keys = append(g.Keys, apiKey{ID: ids[i], Name: "client", Value: value, Enabled: true})
			}
			for i := range len(ids) / 2 {
				g.Plans = append(g.Plans, usagePlan{ID: fmt.Sprint("p", i), Name: fmt.Sprint("plan", i), Keys: ids[2*i:]})
			}
			return g
		},
		New: func(url string, conn sources.Connection) sources.Source {
			return aws.New(aws.Config{Connection: conn, Region: region, Endpoint: url})
		},
	}.Test(t)
}

func TestKeysKeepTheirAccess(t *testing.T) {
	read := sourcetest.Mapped(t, sources.Mapping{DefaultProducts: []string{"fallback"}}, aws.New(serve(t, standIn{
		Keys: []apiKey{
			{ID: "d4", Value: "value-of-the-unplanned-key", Enabled: true, StageKeys: []string{"api1/prod"}},
			{ID: "a1", Value: "value-of-the-younger-acme", Name: "acme", CreatedDate: 1700000002},
			{ID: "b2", Value: "value-of-the-older-acme0", Name: "acme", CreatedDate: 1700000001, Enabled: true,
				Description: "Billing", CustomerID: "c-7", Tags: map[string]string{"team": "pay"}},
			{ID: "c3", Value: "value-of-the-mailbox-key", Name: "Ada@example.com", Enabled: true},
		},
		Plans: []usagePlan{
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

func TestPlansThatStopCallsAreNamed(t *testing.T) {
	const stage = `"apiStages":[{"apiId":"api1","stage":"prod"}]`
	const shutMethod = `"apiStages":[{"apiId":"api1","stage":"prod","throttle":{"/pets/PUT":{"rateLimit":0,"burstLimit":0}}}]`
	gateway := standIn{
		Keys:  []apiKey{{ID: "a1", Value: sourcetest.Key(0), Enabled: true}},
		Plans: []usagePlan{{ID: "p1", Keys: []string{"a1"}}},
	}
	for members, want := range map[string]string{
		stage + `,"quota":{"limit":0,"period":"WEEK"}`:       `"paused" has a quota of 0`,
		stage + `,"throttle":{"rateLimit":5,"burstLimit":0}`: `"paused" has a throttle of 0`,
		stage + `,"throttle":{"rateLimit":5,"burstLimit":9}`: "",
		shutMethod: "api1/prod /pets/PUT",
	} {
		read := sourcetest.Read(t, aws.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.URL.Path == "/usageplans" {
				fmt.Fprintf(w, `{"item":[{"id":"p1","name":"paused",%s}]}`, members)
				return
			}
			gateway.ServeHTTP(w, req)
		}))))
		said := fmt.Sprint(read.Warnings)
		isNamed := strings.Contains(said, "paused")
		if isNamed != (want != "") || !strings.Contains(said, want) {
			t.Errorf("%s: got %s, want %q", members, said, want)
		}
	}
}

func TestCallsGoByPageNotByKey(t *testing.T) {
	gateway, calls := standIn{Plans: []usagePlan{{ID: "p1", Name: "gold"}}}, 0
	for i := range 1001 {
		gateway.Keys = append(gateway.Keys, apiKey{ID: fmt.Sprint(i), Value: sourcetest.Key(i)})
	}
	read := sourcetest.Read(t, aws.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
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
			err := aws.New(cfg).Read(t.Context(), &sourcetest.Sink{})
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), sourcetest.Key(0)) {
				t.Errorf("got %v, want %q and no key", err, c.want)
			}
		})
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	cfg := serve(t, standIn{})
	sourcetest.ReadFails(t, aws.New(aws.Config{Endpoint: cfg.Endpoint}), "name the AWS region")
	sourcetest.ReadFails(t, aws.New(aws.Config{Endpoint: cfg.Endpoint, Region: "x.example/y"}), "name the AWS region")
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	sourcetest.ReadFails(t, aws.New(cfg), "found no AWS credentials")
}
