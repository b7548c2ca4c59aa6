package sim

import (
	"cmp"
	"math/rand/v2"
	"time"

	"golang.org/x/time/rate"
)

const productListsPerSecond = 10

// Faults makes the simulator slow or unreliable. Shares run from 0 to 1 and add up:
// each call meets at most one fault.
type Faults struct {
	Latency time.Duration // half passes before the call takes effect, half after
	// Quota is the calls allowed a second, with a second's worth as the burst; 0 is unlimited.
	// Any quota also holds product listings to 10 a second.
	Quota       int
	QuotaWindow time.Duration // the window under Quirks.FixedWindowQuota; 0 means a minute
	RetryAfter  time.Duration // if set, sent with every 429, rounded up to seconds

	Seed        uint64
	Throttled   float64 // share answered 429, not applied
	Unavailable float64 // share answered 503, not applied
	Locked      float64 // share of writes answered 400 "resource is locked", not applied
	Internal    float64 // share applied, then answered 500
	Lost        float64 // share applied, then cut off by a panic with http.ErrAbortHandler
}

// WithFailRate spreads share evenly over 429, 503, 500 and lost replies.
func (f Faults) WithFailRate(share float64) Faults {
	f.Throttled, f.Unavailable, f.Internal, f.Lost = share/4, share/4, share/4, share/4
	return f
}

type fault uint8

const (
	noFault fault = iota
	faultThrottled
	faultUnavailable
	faultLocked
	faultInternal
	faultLost
)

type injector struct {
	Faults
	random *rand.Rand
}

func newInjector(f Faults) injector { return injector{f, rand.New(rand.NewPCG(f.Seed, 0))} }

func (in *injector) draw(write bool) fault {
	shares := [...]float64{
		faultThrottled: in.Throttled, faultUnavailable: in.Unavailable, faultInternal: in.Internal, faultLost: in.Lost,
	}
	if write {
		shares[faultLocked] = in.Locked
	}
	roll := in.random.Float64()
	for f, share := range shares {
		if roll -= share; roll < 0 {
			return fault(f)
		}
	}
	return noFault
}

// quota is a token bucket or a fixed window. The zero value allows everything.
type quota struct {
	bucket      *rate.Limiter
	window      time.Duration
	windowStart time.Time
	spent       int
}

func newQuota(perSecond int, window time.Duration) quota {
	if perSecond <= 0 {
		return quota{}
	}
	return quota{bucket: rate.NewLimiter(rate.Limit(perSecond), perSecond), window: cmp.Or(window, time.Minute)}
}

func (q *quota) allow(now time.Time, fixedWindow bool) bool {
	if q.bucket == nil {
		return true
	}
	if !fixedWindow {
		return q.bucket.AllowN(now, 1)
	}
	if start := now.Truncate(q.window); !start.Equal(q.windowStart) {
		q.windowStart, q.spent = start, 0
	}
	q.spent++
	return float64(q.spent) <= float64(q.bucket.Limit())*q.window.Seconds()
}
