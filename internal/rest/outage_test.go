package rest

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const runtimeDown = `{"error":{"status":"FAILED_PRECONDITION","message":"no connections available from the Apigee connect agent(s)"}}`

func TestARuntimeOutageIsWaitedOutThoughTheOrgAnswers(t *testing.T) {
	const byCode = `{"error":{"status":"FAILED_PRECONDITION","details":[{"violations":[{"type":"gaambo.request.connection.failed"}]}]}}`
	for name, body := range map[string]string{"by message": runtimeDown, "by code": byCode} {
		inBubble(t, name, func(t *testing.T) {
			server := &fakeServer{healthy: true, answer: failFirst(14, always(400, body))}
			if err := plainRead(t.Context(), server.connect(t)); err != nil {
				t.Error(err)
			}

			server = &fakeServer{healthy: true, answer: always(400, body)}
			err := plainRead(t.Context(), server.connect(t))
			if took := time.Since(server.start); !IsStop(err) || took < testRetryFor {
				t.Errorf("got %v after %s", err, took)
			}
			if Status(err) != 0 || IsRefusal(err) || IsMalformed(err) {
				t.Errorf("it passes for an answer: %v", err)
			}
		})
	}
}

func TestOnlyTheOutageMakesAFailedPreconditionUnclear(t *testing.T) {
	const refusal = `{"error":{"status":"FAILED_PRECONDITION","message":"the app is revoked"}}`
	for body, unclear := range map[string]bool{runtimeDown: true, refusal: false} {
		server := &fakeServer{answer: always(400, body)}
		_, err := server.connect(t).Call(t.Context(), Request{Method: http.MethodPost})
		if errors.Is(err, ErrUnclear) != unclear || IsRefusal(err) == unclear || len(server.calls) != 1 {
			t.Errorf("got %v after %d calls", err, len(server.calls))
		}
	}
}

func TestAnOptionalReadThatTimesOutCostsOtherCallsNothing(t *testing.T) {
	slowProxy := func(int) *Reply {
		time.Sleep(20 * time.Second)
		return respond(502, "<html>")
	}
	hang := func(int) *Reply {
		time.Sleep(time.Minute)
		return nil
	}
	for name, fail := range map[string]func(int) *Reply{"504": always(504, "{}"), "slow 502": slowProxy, "hang": hang} {
		inBubble(t, name, func(t *testing.T) {
			server := &fakeServer{answer: fail}
			client := server.connect(t)
			_, err := client.Call(t.Context(), Request{Optional: true})
			if !errors.Is(err, ErrTooSlow) || len(server.calls) != 1 {
				t.Errorf("got %v after %d calls", err, len(server.calls))
			}
			time.Sleep(time.Second)
			if down := client.health.downFor(); down != 0 {
				t.Errorf("the server counts as down for %s", down)
			}
		})
	}
}

func TestAProxyThatBlocksEveryCallIsNotTakenForADenial(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: always(403, "<html>")}
		client := server.connect(t)
		client.health.recordAnswer(nil)
		err := plainRead(t.Context(), client)
		if !IsStop(err) || Status(err) != 0 || !strings.Contains(err.Error(), "proxy") {
			t.Errorf("got %v", err)
		}
	})
}
