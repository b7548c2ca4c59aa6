package aws_test

import (
	"context"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/aws"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

// Our stand-in shares our own reading of AWS's API. moto is somebody else's.
func TestAgainstMoto(t *testing.T) {
	endpoint := startMoto(t)
	seeder := newMotoSeeder(t, endpoint)
	stages := []types.ApiStage{{ApiId: new("api1"), Stage: new("prod")}}
	basic := seeder.addPlan(apigateway.CreateUsagePlanInput{Name: new("basic"), ApiStages: stages})
	bare := seeder.addPlan(apigateway.CreateUsagePlanInput{Name: new("bare")})
	noCalls := &types.QuotaSettings{Limit: 0, Period: types.QuotaPeriodTypeMonth}
	paused := seeder.addPlan(apigateway.CreateUsagePlanInput{Name: new("paused"), ApiStages: stages, Quota: noCalls})

	key := sourcetest.Key
	seeder.addKey("web", key(0), true, basic, bare)
	seeder.addKey("cli", key(1), false, basic)
	seeder.addKey("batch", key(2), true, paused)
	seeder.addKey("spare", key(3), true)

	cfg := aws.Config{Connection: sources.Connection{Rate: 1e6}, Region: region, Endpoint: endpoint}
	read := sourcetest.Mapped(t, sources.Mapping{}, aws.New(cfg))
	// Records come in the order of their ids, which moto draws at random.
	slices.SortFunc(read.Records, func(a, b sources.Record) int { return strings.Compare(a.App.Name, b.App.Name) })
	read.Want(t,
		key(2)+" batch/batch [paused]",
		key(1)+" cli/cli [basic] revoked",
		key(3)+" spare/spare []",
		key(0)+" web/web [bare basic]",
	)
	sourcetest.WantWarning(t, read.Records[2].Warnings, reason.NoProducts, "opens nothing in AWS")
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, `"bare" covers no API stage`)
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, `"paused" has a quota of 0`)
}

// startMoto runs moto_server on loopback until the test ends, and returns its address.
func startMoto(t *testing.T) string {
	t.Helper()
	program, err := exec.LookPath("moto_server")
	if err != nil {
		t.Skip("moto_server is not on the PATH")
	}
	port := freePort(t)
	server := exec.CommandContext(t.Context(), program, "--host", "127.0.0.1", "--port", port)
	// It inherits the test credentials, but fails over a setting that is empty, such as AWS_PROFILE.
	server.Env = slices.DeleteFunc(server.Environ(), func(variable string) bool {
		name, value, _ := strings.Cut(variable, "=")
		return strings.HasPrefix(name, "AWS_") && value == ""
	})
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		_ = server.Wait() // it ends by being killed
		close(exited)
	}()
	t.Cleanup(func() { <-exited })

	address := net.JoinHostPort("127.0.0.1", port)
	deadline := time.After(2 * time.Minute)
	for {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		if err == nil {
			conn.Close()
			return "http://" + address
		}
		select {
		case <-exited:
			t.Fatalf("moto_server ended before it listened: %v", server.ProcessState)
		case <-deadline:
			t.Fatalf("moto_server does not listen: %v", err)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func freePort(t *testing.T) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// A motoSeeder fills moto through the SDK, and ends the test if it cannot.
type motoSeeder struct {
	t   *testing.T
	api *apigateway.Client
}

func newMotoSeeder(t *testing.T, endpoint string) motoSeeder {
	credentials := func(context.Context) (sdk.Credentials, error) {
		return sdk.Credentials{AccessKeyID: accessKeyID, SecretAccessKey: "not-a-real-secret"}, nil
	}
	return motoSeeder{t: t, api: apigateway.New(apigateway.Options{
		Region:       region,
		BaseEndpoint: &endpoint,
		Credentials:  sdk.CredentialsProviderFunc(credentials),
		HTTPClient:   &http.Client{Transport: &http.Transport{DisableKeepAlives: true}},
	})}
}

func (s motoSeeder) addPlan(plan apigateway.CreateUsagePlanInput) (id *string) {
	s.t.Helper()
	created, err := s.api.CreateUsagePlan(s.t.Context(), &plan)
	if err != nil {
		s.t.Fatal(err)
	}
	return created.Id
}

func (s motoSeeder) addKey(name, value string, enabled bool, planIDs ...*string) {
	s.t.Helper()
	key, err := s.api.CreateApiKey(s.t.Context(), &apigateway.CreateApiKeyInput{Name: &name, Value: &value, Enabled: enabled})
	if err != nil {
		s.t.Fatal(err)
	}
	for _, planID := range planIDs {
		link := &apigateway.CreateUsagePlanKeyInput{UsagePlanId: planID, KeyId: key.Id, KeyType: new("API_KEY")}
		if _, err := s.api.CreateUsagePlanKey(s.t.Context(), link); err != nil {
			s.t.Fatal(err)
		}
	}
}
