package rest

import "time"

const (
	// This many 429s in a row mean that the quota is spent, not merely tight.
	spentStreak = 10
	// spentRate is the calls a second with which a spent quota is tried.
	spentRate = 3
	// The rate regains this share of its maximum each second.
	recovery = 0.02
	// window is the span over which accepted calls are counted.
	window = 3 * time.Second
)

// A throttle finds the rate that the server's quota allows. It is a plain
// function of the replies and their times.
//
// Each 429 takes a small step off the rate and each second gives some back, so
// the rate settles at the quota with about one call in forty refused. Stray
// 429s that have nothing to do with our pace would push that balance far down,
// so the rate never falls much below one that the server has mostly accepted.
type throttle struct {
	max, rate float64
	// floor is the rate that 429s cannot push it below.
	floor float64
	// streak counts the 429s since the last accepted call.
	streak    int
	lastReply time.Time

	windowStart       time.Time
	accepted, refused int
}

func (t *throttle) observe(now time.Time, refused bool) {
	if t.lastReply.IsZero() {
		t.lastReply = now
		t.windowStart = now
	}
	// Idle time shows nothing about the quota, so it earns a second's recovery at most.
	elapsed := min(now.Sub(t.lastReply), time.Second)
	t.lastReply = now
	if !t.quotaSpent() {
		t.rate = min(t.max, t.rate+recovery*t.max*elapsed.Seconds())
	}

	if refused {
		t.refused++
		t.streak++
		t.slowDown()
	} else {
		t.accepted++
		t.streak = 0
	}

	if now.Sub(t.windowStart) >= window {
		t.closeWindow(now)
	}
}

func (t *throttle) slowDown() {
	// A spent quota says nothing about the rate that will suit once it is refilled.
	if t.streak > spentStreak {
		return
	}
	step := min(2, t.rate/20)
	lowest := max(t.floor, min(1, t.max))
	t.rate = max(t.rate-step, lowest)
}

// closeWindow sets the floor by the calls that were accepted, and starts a new count.
func (t *throttle) closeWindow(now time.Time) {
	acceptedRate := float64(t.accepted) / now.Sub(t.windowStart).Seconds()
	proven := 0.75 * min(t.max, acceptedRate)
	mostlyAccepted := t.refused*6 < t.accepted
	if mostlyAccepted {
		t.floor = max(t.floor, proven)
	} else {
		t.floor = proven
	}

	t.windowStart = now
	t.accepted = 0
	t.refused = 0
}

func (t *throttle) quotaSpent() bool { return t.streak >= spentStreak }

// limit is the calls a second to make now.
func (t *throttle) limit() float64 {
	if t.quotaSpent() {
		return min(t.rate, spentRate)
	}
	return t.rate
}
