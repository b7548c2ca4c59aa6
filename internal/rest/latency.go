package rest

import (
	"slices"
	"sync"
	"time"
)

const (
	latencySamples = 64
	// The slowest calls are left out: the first one sets up the connection, and a listing may take long.
	latencyOutliers = 2
)

// latencies holds how long the latest calls took.
type latencies struct {
	mu      sync.Mutex
	samples [latencySamples]time.Duration
	count   int
}

func (l *latencies) record(took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.samples[l.count%latencySamples] = took
	l.count++
}

func (l *latencies) median() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.count == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(l.samples[:min(l.count, latencySamples)]))
	kept := max(1, len(sorted)-latencyOutliers)
	return sorted[(kept-1)/2]
}

// Latency is the typical time from a request to its reply, without the wait for its turn.
// It is zero before the first reply.
func (c *Client) Latency() time.Duration { return c.latencies.median() }
