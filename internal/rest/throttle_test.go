package rest

import (
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"golang.org/x/time/rate"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// drive makes calls at the throttle's pace, on a pretend clock, from one time to another.
func drive(t *throttle, from, to time.Duration, refuses func(time.Time) bool) (accepted, refused int) {
	for at := from; at < to; at += time.Duration(float64(time.Second) / t.limit()) {
		no := refuses(epoch.Add(at))
		if t.observe(epoch.Add(at), no); no {
			refused++
		} else {
			accepted++
		}
	}
	return accepted, refused
}

func fixedWindow(quota int, window time.Duration) func(time.Time) bool {
	used := map[time.Time]int{}
	return func(now time.Time) bool {
		used[now.Truncate(window)]++
		return used[now.Truncate(window)] > quota
	}
}

func TestThrottleSettlesAtTheQuota(t *testing.T) {
	bucket := func(burst int) func(time.Time) bool {
		limiter := rate.NewLimiter(40, burst)
		return func(now time.Time) bool { return !limiter.AllowN(now, 1) }
	}
	for name, refuses := range map[string]func(time.Time) bool{
		"a second's burst": bucket(40), "a small burst": bucket(4), "a window a second": fixedWindow(40, time.Second),
	} {
		accepted, refused := drive(&throttle{max: 100, rate: 100}, 0, time.Minute, refuses)
		if accepted < 40*60*9/10 || refused*20 > accepted+refused {
			t.Errorf("%s: %d calls accepted and %d refused in a minute at a quota of 40", name, accepted, refused)
		}
	}
}

func TestThrottleUsesAMinutesQuota(t *testing.T) {
	if accepted, _ := drive(&throttle{max: 100, rate: 100}, 0, 5*time.Minute, fixedWindow(2400, time.Minute)); accepted != 5*2400 {
		t.Errorf("%d calls accepted of %d", accepted, 5*2400)
	}
}

func TestThrottleShrugsOffStrayRefusals(t *testing.T) {
	for _, limit := range []float64{10, 100, 3000} {
		random := rand.New(rand.NewPCG(1, 1))
		accepted, _ := drive(&throttle{max: limit, rate: limit}, 0, 5*time.Minute, func(time.Time) bool { return random.IntN(20) == 0 })
		if share := float64(accepted) / 300 / limit; share < 0.5 {
			t.Errorf("at a limit of %v, 5%% of stray refusals leave %.0f%% of the rate", limit, 100*share)
		}
	}
}

func TestThrottleWaitsOutASpentQuota(t *testing.T) {
	th := &throttle{max: 100, rate: 100}
	never, always := func(time.Time) bool { return false }, func(time.Time) bool { return true }
	drive(th, 0, 5*time.Second, never)
	if _, refused := drive(th, 5*time.Second, 67*time.Second, always); refused > 250 {
		t.Errorf("%d calls during the spent minute", refused)
	}
	if drive(th, 67*time.Second, 82*time.Second, never); th.limit() != 100 {
		t.Errorf("the rate is %v after 15 seconds", th.limit())
	}
}

func TestRetryAfter(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"": 0, "7": 7 * time.Second, "-1": 0, "soon": 0,
		epoch.Add(time.Minute).Format(http.TimeFormat): time.Minute, epoch.Add(-time.Minute).Format(http.TimeFormat): 0,
	} {
		if got := retryAfter(http.Header{"Retry-After": {value}, "Date": {epoch.Format(http.TimeFormat)}}); got != want {
			t.Errorf("Retry-After %q is read as %s, want %s", value, got, want)
		}
	}
}
