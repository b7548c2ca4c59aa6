// Package sim is an in-memory Apigee X organization behind the management API.
// HTTP calls go in, and Apigee's replies come out; tests also seed and inspect
// the organization directly. It shares no types with the client, so that it
// cannot share its mistakes. docs/simulator.md lists its rules and quirks.
//
// A call starts in Server.ServeHTTP. routes.go names its handler, which checks it
// against rules.go, changes what store.go holds, and replies in the types of wire.go.
package sim

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// DefaultOrg names the organization when Config.Org is empty.
const DefaultOrg = "demo"

// Config describes an organization. The zero value is an empty one that never fails.
type Config struct {
	Org      string
	Token    string // the bearer token to accept; empty accepts any
	Products []Product
	// AnyProduct creates a product, self-approving and without scopes, the first time a call names it.
	AnyProduct bool
	Quirks     Quirks
	Faults     Faults
	// Now is the clock; nil means time.Now.
	Now func() time.Time
	// AfterWrite sees every applied write, in order. It runs under the
	// simulator's lock, so it must not call the Server.
	AfterWrite func(Write)
}

// Stats counts management calls. Key checks and direct access are not counted.
type Stats struct {
	Calls     int // every call received
	Writes    int // calls other than GET, whatever their outcome
	Applied   int // writes that succeeded, even if the reply said otherwise
	Throttled int // answered 429, by the quota or by injection
	Faulted   int // hit by any other injected fault
	Overlaps  int // writes that arrived during another write to the same app or its keys
}

// Server is the simulator. It is an http.Handler, safe for concurrent use, and starts no goroutines.
type Server struct {
	name       string
	clock      func() time.Time
	afterWrite func(Write)
	routes     []route

	mu               sync.Mutex // guards all below
	org              *store
	quirks           Quirks
	injector         injector
	quota            quota
	productListQuota quota // product listings have a quota of their own
	tokens           []string
	denied           []string // IAM permissions
	clockOffset      time.Duration
	outageEnd        time.Time // zero until an outage has begun
	writesInFlight   map[appAddress]int
	stats            Stats
}

// New returns a simulator that serves /v1/organizations/ORG and /check/PRODUCT.
func New(cfg Config) *Server {
	s := &Server{
		name:           cmp.Or(cfg.Org, DefaultOrg),
		clock:          cfg.Now,
		afterWrite:     cfg.AfterWrite,
		routes:         routes(),
		org:            newStore(cfg.AnyProduct),
		quirks:         cfg.Quirks,
		writesInFlight: map[appAddress]int{},
	}
	if s.clock == nil {
		s.clock = time.Now
	}
	if cfg.Token != "" {
		s.SetTokens(cfg.Token)
	}
	s.SetFaults(cfg.Faults)
	s.SeedProducts(cfg.Products...)
	return s
}

// SetTokens replaces the accepted bearer tokens. With none, any token is accepted.
func (s *Server) SetTokens(tokens ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tokens = slices.Clone(tokens)
}

// Deny replaces the IAM permissions that the caller lacks, such as "apigee.appkeys.manage".
func (s *Server) Deny(permissions ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.denied = slices.Clone(permissions)
}

// SetClockOffset puts the simulator's clock ahead by d, or behind if d is negative.
func (s *Server) SetClockOffset(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clockOffset = d
}

// SetQuirks replaces the quirks. It ends an outage, and lets the next one begin.
func (s *Server) SetQuirks(q Quirks) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.quirks = q
	s.outageEnd = time.Time{}
}

// SetFaults replaces the faults, refills the quota and restarts the random sequence.
func (s *Server) SetFaults(f Faults) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.injector = newInjector(f)
	s.quota = newQuota(f.Quota, f.QuotaWindow)
	s.productListQuota = quota{}
	if f.Quota > 0 {
		s.productListQuota = newQuota(productListsPerSecond, time.Second)
	}
}

// Stats returns the counters since New or the last ResetStats.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// ResetStats zeroes the counters.
func (s *Server) ResetStats() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats = Stats{}
}

// now needs the lock.
func (s *Server) now() time.Time { return s.clock().Add(s.clockOffset) }
