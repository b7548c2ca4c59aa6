package sim

import (
	"math/rand/v2"
	"time"
)

// Faults makes the simulator slow or unreliable. Shares run from 0 to 1 and add up:
// each call meets at most one fault.
type Faults struct {
	Latency time.Duration // half passes before the call takes effect, half after
	// Quota is the calls allowed a second, with a second's worth as the burst; 0 is unlimited.
	// Any quota also holds product listings to 10 a second.
	Quota       int
	QuotaWindow time.Duration // the window under Quirks.FixedWindowQuota; 0 means a minute
	RetryAfter  time.Duration // if set, sent with every 429, rounded up to seconds
	Block       Block         // if set, every call gives 403

	Seed        uint64
	Throttled   float64 // share answered 429, not applied
	Unavailable float64 // share answered 503, not applied
	Locked      float64 // share of writes answered 400 "resource is locked", not applied
	Internal    float64 // share applied, then answered 500
	Lost        float64 // share applied, then cut off by a panic with http.ErrAbortHandler
}

// WithFailRate spreads share evenly over 429, 503, 500 and lost replies.
func (f Faults) WithFailRate(share float64) Faults {
	each := share / 4
	f.Throttled = each
	f.Unavailable = each
	f.Internal = each
	f.Lost = each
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

// An injector deals out faults at random. The same seed gives the same sequence.
type injector struct {
	Faults
	random *rand.Rand
}

func newInjector(f Faults) injector {
	return injector{Faults: f, random: rand.New(rand.NewPCG(f.Seed, 0))}
}

// draw picks the fault of one call.
func (in *injector) draw(isWrite bool) fault {
	shares := [...]float64{
		faultThrottled:   in.Throttled,
		faultUnavailable: in.Unavailable,
		faultInternal:    in.Internal,
		faultLost:        in.Lost,
	}
	if isWrite {
		shares[faultLocked] = in.Locked
	}

	// The shares lie end to end between 0 and 1, and the roll falls in one of them or beyond.
	roll := in.random.Float64()
	for kind, share := range shares {
		roll -= share
		if roll < 0 {
			return fault(kind)
		}
	}
	return noFault
}
