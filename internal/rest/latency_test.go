package rest

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func TestLatencyIgnoresTheSetUpASlowListingAndThePace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const usual = 40 * time.Millisecond
		delays := []time.Duration{time.Second, usual, 20 * time.Second}
		server := &fakeServer{answer: func(call int) *Reply {
			time.Sleep(delays[call])
			return respond(http.StatusOK, "{}")
		}}
		client := server.connect(t)
		client.pacer = newPacer(0.1)
		if got := client.Latency(); got != 0 {
			t.Errorf("before any call: %s", got)
		}

		for range delays {
			if _, err := client.Call(t.Context(), Request{}); err != nil {
				t.Fatal(err)
			}
		}
		if got := client.Latency(); got != usual {
			t.Errorf("got %s, want %s", got, usual)
		}
	})
}
