package rest

import "time"

const (
	// This many 429s in a row mean that the quota is spent, not merely tight.
	spentStreak = 10
	// probeRate is the pace at which a spent quota is tried.
	probeRate = 3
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
	floor     float64
	streak    int
	last      time.Time

	windowStart       time.Time
	accepted, refused int
}

func (t *throttle) observe(now time.Time, refused bool) {
	if t.last.IsZero() {
		t.last, t.windowStart = now, now
	}
	elapsed := min(now.Sub(t.last), time.Second)
	t.last = now
	if t.streak < spentStreak {
		t.rate = min(t.max, t.rate+recovery*t.max*elapsed.Seconds())
	}
	if refused {
		t.refused++
		if t.streak++; t.streak <= spentStreak {
			t.rate = max(t.rate-min(2, t.rate/20), t.floor, min(1, t.max))
		}
	} else {
		t.accepted++
		t.streak = 0
	}
	if span := now.Sub(t.windowStart); span >= window {
		proven := 0.75 * min(t.max, float64(t.accepted)/span.Seconds())
		if mostlyAccepted := t.refused*6 < t.accepted; mostlyAccepted {
			t.floor = max(t.floor, proven)
		} else {
			t.floor = proven
		}
		t.windowStart, t.accepted, t.refused = now, 0, 0
	}
}

func (t *throttle) spent() bool { return t.streak >= spentStreak }

// limit is the calls a second to make now.
func (t *throttle) limit() float64 {
	if t.spent() {
		return min(t.rate, probeRate)
	}
	return t.rate
}
