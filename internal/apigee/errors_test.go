package apigee_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	annShop  = apigee.AppRef{Owner: apigee.OwnerRef{Kind: sources.Developer, Name: "ann@example.com"}, Name: "shop"}
	teamShop = apigee.AppRef{Owner: apigee.OwnerRef{Kind: sources.AppGroup, Name: "team"}, Name: "shop"}
	someKey  = apigee.Key{Key: sources.NewSecret("some-key-value")}
)

func TestAWriteThatStopsTheJobMayHaveBeenApplied(t *testing.T) {
	for status, notApplied := range map[int]bool{408: false, 499: false, 503: false, 429: true, 403: true} {
		client := apigeetest.Connect(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "3600")
			http.Error(w, "{}", status)
		}))
		_, err := client.CreateKey(t.Context(), annShop, apigee.NewKey{Key: someKey.Key})
		if !rest.IsStop(err) || apigee.NotApplied(err) != notApplied {
			t.Errorf("HTTP %d: NotApplied is %t for: %v", status, !notApplied, err)
		}
	}
}

func TestAnAcceptedActionStaysInDoubtWhenItsOtherFormIsRefused(t *testing.T) {
	client := apigeetest.Connect(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength > 0 {
			w.WriteHeader(http.StatusConflict)
		}
		_, _ = w.Write([]byte(`{"status":"approved"}`))
	}))
	err := client.SetKeyRevoked(t.Context(), teamShop, someKey, true)
	if err == nil || apigee.NotApplied(err) {
		t.Errorf("taken as not applied: %v", err)
	}
}

func TestAnUnclearTryIsNotForgottenWhateverFollows(t *testing.T) {
	refusal := &rest.StatusError{Status: http.StatusBadRequest, JSON: true}
	for _, last := range []error{context.Canceled, apigee.ErrExpired, refusal, rest.Stop(refusal)} {
		unclear := func() error { return rest.ErrUnclear }
		tries := []error{rest.ErrUnclear, last}
		loops := map[string]write.Loop{
			"wait": {Write: unclear, Retry: func(error) error { return last }},
			"look": {Write: unclear, Retry: func(error) error { return nil }, Look: func() error { return last }},
			"write": {
				Write: func() error { return tries[0] },
				Look:  func() error { tries = tries[1:]; return nil },
				Retry: write.UpTo(t.Context(), 3),
			},
		}
		for name, loop := range loops {
			if err := loop.Run(); !apigee.NotApplied(last) || apigee.NotApplied(err) {
				t.Errorf("the next %s ends in %v, and the write is taken as not applied", name, last)
			}
		}
	}
}

func TestOnlyIAMsRefusalIsBlamedOnTheRole(t *testing.T) {
	for block, want := range map[sim.Block]string{
		"":                  "needs apigee.appkeys.get",
		sim.ServiceDisabled: "gcloud services enable",
		sim.ServiceControls: sim.ServiceControlsID,
		sim.ProxyBlock:      "proxy",
	} {
		for _, noDetails := range []bool{false, true} {
			org := apigeetest.NewOrg(t, sim.Config{Faults: sim.Faults{Block: block}, Quirks: sim.Quirks{NoErrorDetails: noDetails}})
			org.Deny("apigee.appkeys.get", "apigee.organizations.get")
			_, keyErr := org.Client.Key(t.Context(), annShop, someKey.Key)
			if !rest.IsStop(keyErr) || !strings.Contains(keyErr.Error(), want) {
				t.Errorf("got %v, want a stop that says %q", keyErr, want)
			}
			_, orgErr := apigeetest.Connect(t, org.Server).Org(t.Context())
			for _, err := range []error{keyErr, orgErr} {
				if blamed := strings.Contains(err.Error(), "permission"); blamed != (block == "") {
					t.Errorf("with the block %q: %v", block, err)
				}
			}
		}
	}
}

func TestAnErrorIsNeverAbsence(t *testing.T) {
	for status, body := range map[int]string{400: `{"error":{"status":"FAILED_PRECONDITION"}}`, 404: "<html>"} {
		client := apigeetest.Connect(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, sim.DefaultOrg) {
				_, _ = w.Write([]byte("{}"))
				return
			}
			http.Error(w, body, status)
		}))
		for _, name := range []string{"gold", "50% off", "a%20b"} {
			if _, err := client.Product(t.Context(), name); err == nil {
				t.Errorf("HTTP %d reads as there being no product %q", status, name)
			}
		}
	}
}
