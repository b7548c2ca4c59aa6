package rest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

const (
	testRetryFor = time.Minute
	healthPath   = "/health"
)

// A fakeServer answers in memory, since a real socket would stall synctest's clock.
type fakeServer struct {
	// answer gets the number of the call, counted from 0. Nil stands for a refused connection.
	answer func(call int) *Reply
	// healthy says how the health check is answered.
	healthy bool

	start time.Time
	// calls holds the time of each call since the start, health checks aside.
	calls []time.Duration
}

func (s *fakeServer) RoundTrip(req *http.Request) (*http.Response, error) {
	reply := s.replyTo(req)
	if reply == nil {
		return nil, &net.OpError{Op: "dial", Err: errors.New("connection refused")}
	}
	body := io.NopCloser(bytes.NewReader(reply.Body))
	return &http.Response{StatusCode: reply.Status, Header: reply.Header, Body: body}, nil
}

func (s *fakeServer) replyTo(req *http.Request) *Reply {
	if req.URL.Path != healthPath {
		s.calls = append(s.calls, time.Since(s.start))
		return s.answer(len(s.calls) - 1)
	}
	if s.healthy {
		return respond(http.StatusOK, "{}")
	}
	return respond(http.StatusServiceUnavailable, "{}")
}

func (s *fakeServer) connect(t *testing.T) *Client {
	client, err := New(Config{
		Connection:  sources.Connection{Rate: 1e6, RetryFor: testRetryFor},
		Base:        "http://localhost",
		HealthCheck: &Request{Path: healthPath},
	})
	if err != nil {
		t.Fatal(err)
	}
	client.http.Transport = s
	s.start = time.Now()
	return client
}

func respond(status int, body string, headerPairs ...string) *Reply {
	header := http.Header{}
	for pair := range slices.Chunk(headerPairs, 2) {
		header.Set(pair[0], pair[1])
	}
	return &Reply{Status: status, Header: header, Body: []byte(body)}
}

func always(status int, body string, headerPairs ...string) func(int) *Reply {
	return func(int) *Reply { return respond(status, body, headerPairs...) }
}

// failFirst answers the first calls as fail does, and later ones with 200.
func failFirst(calls int, fail func(int) *Reply) func(int) *Reply {
	return func(call int) *Reply {
		if call < calls {
			return fail(call)
		}
		return respond(http.StatusOK, "{}")
	}
}

// A callFunc reads from the client, in one of the two ways that the retry loop is used.
type callFunc func(context.Context, *Client) error

func plainRead(ctx context.Context, client *Client) error {
	_, err := client.Call(ctx, Request{})
	return err
}

func essentialRead(ctx context.Context, client *Client) error {
	_, err := client.Retry(ctx, Operation{
		Send:      func(ctx context.Context) (Reply, error) { return client.send(ctx, Request{}) },
		Failure:   func(reply Reply) error { return client.failure(Request{}, reply) },
		Essential: true,
	})
	return err
}

func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func TestBackoffDoublesUpToFiveSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ceilings := []time.Duration{100, 200, 400, 800, 1600, 3200, 5000, 5000}
		server := &fakeServer{answer: failFirst(len(ceilings), always(503, "{}"))}
		if err := plainRead(t.Context(), server.connect(t)); err != nil {
			t.Fatal(err)
		}
		for i, ceiling := range ceilings {
			ceiling *= time.Millisecond
			if wait := server.calls[i+1] - server.calls[i]; wait < ceiling/2 || wait > ceiling {
				t.Errorf("retry %d came after %s, want half to all of %s", i, wait, ceiling)
			}
		}
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	sent := epoch.Format(http.TimeFormat)
	later := epoch.Add(20 * time.Second).Format(http.TimeFormat)
	for name, fail := range map[string]func(int) *Reply{
		"429 with seconds": always(429, "{}", "Retry-After", "20"),
		"429 with a date":  always(429, "{}", "Retry-After", later, "Date", sent),
		"503 with seconds": always(503, "{}", "Retry-After", "20"),
	} {
		for kind, read := range map[string]callFunc{"plain": plainRead, "essential": essentialRead} {
			inBubble(t, name+", "+kind, func(t *testing.T) {
				server := &fakeServer{answer: failFirst(1, fail)}
				err := read(t.Context(), server.connect(t))
				if want := []time.Duration{0, 20 * time.Second}; err != nil || !slices.Equal(server.calls, want) {
					t.Errorf("got %v after calls at %v, want calls at %v", err, server.calls, want)
				}
			})
		}
	}
}

func TestAnUnclearWriteWaitsOutRetryAfterAndIsNotRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: always(503, "{}", "Retry-After", "20")}
		_, err := server.connect(t).Call(t.Context(), Request{Method: http.MethodPost})
		if !errors.Is(err, ErrUnclear) || len(server.calls) != 1 {
			t.Errorf("got %v after %d calls", err, len(server.calls))
		}
		if took := time.Since(server.start); took != 20*time.Second {
			t.Errorf("the caller could read again after %s", took)
		}
	})
}

func TestAWriteThatNeverConnectedIsRepeated(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: failFirst(2, func(int) *Reply { return nil })}
		if _, err := server.connect(t).Call(t.Context(), Request{Method: http.MethodPost}); err != nil {
			t.Error(err)
		}
	})
}

func TestThreeRefusalsInARowPauseEveryCall(t *testing.T) {
	for refusals, want := range map[int]time.Duration{2: 0, 3: 20 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			server := &fakeServer{answer: failFirst(refusals, always(429, "{}", "Retry-After", "20"))}
			client := server.connect(t)
			ctx, cancel := context.WithCancel(t.Context())
			for range refusals {
				go func() { _ = plainRead(ctx, client) }()
				synctest.Wait()
			}
			cancel()

			err := plainRead(t.Context(), client)
			if took := time.Since(server.start); err != nil || took != want {
				t.Errorf("after %d refusals another call took %s (%v), want %s", refusals, took, err, want)
			}
		})
	}
}

func TestHowLongAServerIsWaitedFor(t *testing.T) {
	refuse := func(int) *Reply { return nil }
	for name, c := range map[string]struct {
		read     callFunc
		server   fakeServer
		want     string
		from, to time.Duration
	}{
		"an outage": {
			plainRead, fakeServer{answer: always(503, "{}")},
			"has not answered properly", testRetryFor, testRetryFor + maxBackoff,
		},
		"a spent quota": {
			plainRead, fakeServer{answer: always(429, "{}")},
			"stays spent", 3*testRetryFor - maxBackoff, 3 * testRetryFor,
		},
		"a Retry-After of an hour": {
			plainRead, fakeServer{answer: always(503, "{}", "Retry-After", "3600")},
			"has not answered properly", 0, 0,
		},
		"a wrong address": {
			plainRead, fakeServer{answer: refuse},
			"cannot reach", 2 * time.Second, 6 * time.Second,
		},
		"a web page in place of the API": {
			plainRead, fakeServer{answer: always(200, "<html>")},
			"does not answer as the API would", 0, time.Second,
		},
		"a wrong address for an essential call": {
			essentialRead, fakeServer{answer: refuse},
			"cannot reach", 0, 2 * time.Second,
		},
		"an essential call that fails alone": {
			essentialRead, fakeServer{answer: always(500, "{}"), healthy: true},
			"keeps failing", testRetryFor - maxBackoff, testRetryFor,
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			err := c.read(t.Context(), c.server.connect(t))
			if !IsStop(err) || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want a stop that says %q", err, c.want)
			}
			if took := time.Since(c.server.start); took < c.from || took > c.to {
				t.Errorf("it gave up after %s, want %s to %s", took, c.from, c.to)
			}
		})
	}
}

func TestOneBrokenResourceDoesNotStopTheJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: always(500, "{}"), healthy: true}
		err := plainRead(t.Context(), server.connect(t))
		if IsStop(err) || !errors.Is(err, ErrUnclear) || len(server.calls) != 11 {
			t.Errorf("got %v after %d calls, want an unclear answer after 11", err, len(server.calls))
		}
	})
}

func TestAProxysRefusalIsAnOutageOnlyIfTheHealthCheckFailsToo(t *testing.T) {
	for healthy, wantStatus := range map[bool]int{true: http.StatusForbidden, false: 0} {
		synctest.Test(t, func(t *testing.T) {
			server := &fakeServer{healthy: healthy, answer: func(call int) *Reply {
				if call == 1 {
					return respond(http.StatusForbidden, "<html>")
				}
				return respond(http.StatusOK, "{}")
			}}
			client := server.connect(t)
			if err := plainRead(t.Context(), client); err != nil {
				t.Fatal(err)
			}
			if err := plainRead(t.Context(), client); Status(err) != wantStatus {
				t.Errorf("with healthy=%t: got %v, want status %d", healthy, err, wantStatus)
			}
		})
	}
}

func TestCancellationEndsTheWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: always(429, "{}", "Retry-After", "30")}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		err := plainRead(ctx, server.connect(t))
		if took := time.Since(server.start); !errors.Is(err, context.Canceled) || took != time.Second {
			t.Errorf("got %v after %s", err, took)
		}
	})
}
