package sim

import (
	"cmp"
	"time"

	"golang.org/x/time/rate"
)

const productListsPerSecond = 10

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
	return quota{
		bucket: rate.NewLimiter(rate.Limit(perSecond), perSecond),
		window: cmp.Or(window, time.Minute),
	}
}

// allow counts one call, and reports whether it is within the quota.
func (q *quota) allow(now time.Time, fixedWindow bool) bool {
	if q.bucket == nil {
		return true
	}
	if !fixedWindow {
		return q.bucket.AllowN(now, 1)
	}

	start := now.Truncate(q.window)
	if !start.Equal(q.windowStart) {
		q.windowStart = start
		q.spent = 0
	}
	q.spent++
	perWindow := float64(q.bucket.Limit()) * q.window.Seconds()
	return float64(q.spent) <= perWindow
}
