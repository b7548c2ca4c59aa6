package apigee_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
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
