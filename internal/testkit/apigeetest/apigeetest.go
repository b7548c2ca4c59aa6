// Package apigeetest takes a simulator's configuration, and gives a test a client
// that calls that simulator over loopback HTTP, with faults at calls of its choosing.
package apigeetest

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/sources"
)

// Connect returns a client for the org that handler serves.
func Connect(t testing.TB, handler http.Handler) *apigee.Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	client, err := apigee.New(apigee.Config{
		Connection: sources.Connection{Rate: 1e6, RetryFor: time.Minute},
		Org:        sim.DefaultOrg,
		Endpoint:   server.URL,
		Tokens:     oauth2.StaticTokenSource(&oauth2.Token{AccessToken: "test"}),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// A Fault is what becomes of one call.
type Fault int

// The faults.
const (
	None Fault = iota
	// LostReply applies the call, and cuts the connection.
	LostReply
	// Unavailable answers 503, and Refused 400. Neither applies the call.
	Unavailable
	Refused
)

// An Org is a simulated org and a client for it.
type Org struct {
	*sim.Server
	Client *apigee.Client

	mu     sync.Mutex
	inject func(*http.Request) Fault
	calls  []string
}

// NewOrg starts an org that holds these owners.
func NewOrg(t testing.TB, cfg sim.Config, owners ...sim.Owner) *Org {
	t.Helper()
	org := &Org{Server: sim.New(cfg)}
	if err := org.Seed(owners...); err != nil {
		t.Fatal(err)
	}
	org.Client = Connect(t, http.HandlerFunc(org.serve))
	return org
}

// Inject has inject pick the fault for each further call. It sees one call at a time.
func (o *Org) Inject(inject func(*http.Request) Fault) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.inject = inject
}

// FailWrite gives the fault to the nth write from here on, counted from 1.
func (o *Org) FailWrite(n int, fault Fault) {
	writes := 0
	o.Inject(func(r *http.Request) Fault {
		if r.Method == http.MethodGet {
			return None
		}
		writes++
		if writes == n {
			return fault
		}
		return None
	})
}

// Calls names each call so far by its action, or else by its method.
func (o *Org) Calls() []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.calls)
}

func (o *Org) serve(w http.ResponseWriter, r *http.Request) {
	switch o.arrive(r) {
	case None:
		o.ServeHTTP(w, r)
	case LostReply:
		o.ServeHTTP(httptest.NewRecorder(), r)
		panic(http.ErrAbortHandler)
	case Unavailable:
		http.Error(w, `{"error":{"message":"unavailable"}}`, http.StatusServiceUnavailable)
	case Refused:
		http.Error(w, `{"error":{"message":"refused"}}`, http.StatusBadRequest)
	}
}

func (o *Org) arrive(r *http.Request) Fault {
	o.mu.Lock()
	defer o.mu.Unlock()
	name := r.URL.Query().Get("action")
	if name == "" {
		name = r.Method
	}
	o.calls = append(o.calls, name)

	if o.inject == nil {
		return None
	}
	return o.inject(r)
}
