package rest

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// The refused call always obeys Retry-After. After this many 429s in a row, all calls do.
const pauseAllStreak = 3

// A pacer spaces the calls of all workers.
type pacer struct {
	limiter *rate.Limiter
	// turn lets one caller at a time reserve a slot. Slots reserved further
	// ahead would keep the old pace after the rate falls.
	turn chan struct{}

	mu          sync.Mutex
	throttle    throttle
	pausedUntil time.Time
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

// wait returns when the caller may send a call.
func (p *pacer) wait(ctx context.Context) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}

	for {
		slot := p.limiter.Reserve()
		if err := Sleep(ctx, slot.Delay()); err != nil {
			return err
		}

		p.mu.Lock()
		pause := time.Until(p.pausedUntil)
		p.mu.Unlock()
		if pause <= 0 {
			return nil
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// observe adjusts the pace to a reply, which the quota either let through or refused.
func (p *pacer) observe(refused bool, retryAfter time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()

	oldLimit := p.throttle.limit()
	p.throttle.observe(now, refused)
	if limit := p.throttle.limit(); limit != oldLimit {
		p.limiter.SetLimitAt(now, rate.Limit(limit))
	}

	until := now.Add(retryAfter)
	if p.throttle.streak >= pauseAllStreak && until.After(p.pausedUntil) {
		p.pausedUntil = until
	}
}

func (p *pacer) pauseReason() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	pause := time.Until(p.pausedUntil)
	switch {
	case pause > 0:
		return fmt.Sprintf("told to wait %s (Retry-After)", max(pause.Round(time.Second), time.Second))
	case p.throttle.quotaSpent():
		return "the quota is spent; waiting for it"
	case p.throttle.rate < 0.9*p.throttle.max:
		return fmt.Sprintf("throttled; slowed to %.0f calls/s", p.throttle.rate)
	}
	return ""
}
