package rest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A pacer spaces the calls of all workers.
type pacer struct {
	limiter *rate.Limiter
	// turn lets one caller at a time reserve a slot. Slots reserved further
	// ahead would keep the old pace after the rate falls.
	turn chan struct{}

	mu        sync.Mutex
	throttle  throttle
	holdUntil time.Time
}

func newPacer(perSecond float64) *pacer {
	// The burst only makes up for timers that cannot tick as fast as a high rate.
	burst := 1 + int(min(perSecond, 1e6)/200)
	return &pacer{
		limiter:  rate.NewLimiter(rate.Limit(perSecond), burst),
		turn:     make(chan struct{}, 1),
		throttle: throttle{max: perSecond, rate: perSecond},
	}
}

func (p *pacer) wait(ctx context.Context) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		if err := Sleep(ctx, p.limiter.Reserve().Delay()); err != nil {
			return err
		}
		p.mu.Lock()
		hold := time.Until(p.holdUntil)
		p.mu.Unlock()
		if hold <= 0 {
			return nil
		}
		if err := Sleep(ctx, hold); err != nil {
			return err
		}
	}
}

func (p *pacer) observe(refused bool, retryAfter time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, before := time.Now(), p.throttle.limit()
	p.throttle.observe(now, refused)
	// The refused call always obeys Retry-After. All others do once it is clearly no stray.
	if until := now.Add(retryAfter); p.throttle.streak >= 3 && until.After(p.holdUntil) {
		p.holdUntil = until
	}
	if limit := p.throttle.limit(); limit != before {
		p.limiter.SetLimitAt(now, rate.Limit(limit))
	}
}

func (p *pacer) pause() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch hold := time.Until(p.holdUntil); {
	case hold > 0:
		return fmt.Sprintf("told to wait %s (Retry-After)", max(hold.Round(time.Second), time.Second))
	case p.throttle.spent():
		return "the quota is spent; waiting for it"
	case p.throttle.rate < 0.9*p.throttle.max:
		return fmt.Sprintf("throttled; slowed to %.0f calls/s", p.throttle.rate)
	}
	return ""
}

func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if sent, err := http.ParseTime(header.Get("Date")); err == nil {
		return max(until.Sub(sent), 0)
	}
	return max(time.Until(until), 0)
}

// Backoff is the jittered wait before retry number attempt, counted from 0.
func Backoff(attempt int) time.Duration {
	ceiling := min(100*time.Millisecond<<min(attempt, 10), 5*time.Second)
	return ceiling/2 + rand.N(ceiling/2)
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return ctx.Err()
	}
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
