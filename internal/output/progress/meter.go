package progress

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

// The rate follows the last few seconds, so that a slowdown shows. The time
// left follows a longer stretch, so that it does not jump about.
const (
	rateWindow     = 5 * time.Second
	estimateWindow = 30 * time.Second
	// Less than this says more about the first burst than about the rate.
	shortestWindow = time.Second
)

// A meter works out rates from successive moments of one phase.
type meter struct {
	recent []migrate.Progress
	// clock is the time spent at work. Unlike Elapsed, it runs on from one operation to the next.
	clock time.Duration
}

// A reading is a moment with its rates.
type reading struct {
	migrate.Progress
	// callRate is in calls a second, and negative while there is none to tell.
	callRate float64
	// timeLeft is zero while unknown.
	timeLeft time.Duration
}

func (m *meter) forget() { m.recent = nil }

func (m *meter) read(p migrate.Progress) reading {
	if len(m.recent) > 0 {
		last := m.recent[len(m.recent)-1]
		m.clock += max(p.Elapsed-last.Elapsed, 0)
		if p.Phase != last.Phase || p.Elapsed < last.Elapsed || p.Done < last.Done {
			m.forget()
		}
	}
	m.recent = append(m.recent, p)
	m.recent = m.within(estimateWindow)

	r := reading{Progress: p, callRate: -1}
	first := m.recent[0]
	span := p.Elapsed - first.Elapsed
	if span < shortestWindow {
		return r
	}
	if p.Calls > first.Calls || p.CallsLeft > 0 {
		from := m.within(rateWindow)[0]
		r.callRate = float64(p.Calls-from.Calls) / (p.Elapsed - from.Elapsed).Seconds()
	}
	// Calls are the better measure: one key takes none, and the next takes eight.
	made, left := p.Calls-first.Calls, p.CallsLeft
	if left == 0 {
		made, left = p.Done-first.Done, r.left()
	}
	if made > 0 {
		r.timeLeft = time.Duration(float64(span) * float64(left) / float64(made))
	}
	return r
}

// within returns the fewest latest moments that cover the window, or all there are.
func (m *meter) within(window time.Duration) []migrate.Progress {
	moments := m.recent
	start := moments[len(moments)-1].Elapsed - window
	for len(moments) > 1 && moments[1].Elapsed <= start {
		moments = moments[1:]
	}
	return moments
}

func (r reading) left() int { return max(r.Total-r.Done, 0) }

func (r reading) title() string {
	if r.Phase == "" {
		return "Working"
	}
	return strings.ToUpper(r.Phase[:1]) + r.Phase[1:]
}

// facts lists what is known. Done, failed and left add up to the total.
func (r reading) facts() []string {
	facts := []string{display.Count(r.Done-r.Failed, "key") + " done"}
	if r.Failed > 0 {
		facts = append(facts, r.failures())
	}
	if r.Total > 0 {
		facts = append(facts, display.Number(r.left())+" left")
	}
	switch {
	case r.callRate >= 10:
		facts = append(facts, display.Number(int(math.Round(r.callRate)))+" calls/s")
	case r.callRate >= 0:
		facts = append(facts, fmt.Sprintf("%.1f calls/s", r.callRate))
	}
	if r.timeLeft > 0 {
		facts = append(facts, display.Duration(max(r.timeLeft, time.Second))+" to go")
	}
	return facts
}

func (r reading) failures() string { return display.Number(r.Failed) + " failed" }

func (r reading) pause() string { return "Held back: " + display.Line(r.Pause) }

// attrs gives the same facts to a logger.
func (r reading) attrs() []any {
	attrs := []any{"phase", r.Phase, "done", r.Done - r.Failed, "failed", r.Failed}
	if r.Total > 0 {
		attrs = append(attrs, "left", r.left())
	}
	if r.callRate >= 0 {
		attrs = append(attrs, "calls_per_second", math.Round(r.callRate*10)/10)
	}
	if r.timeLeft > 0 {
		attrs = append(attrs, "seconds_left", int(math.Ceil(r.timeLeft.Seconds())))
	}
	if r.Pause != "" {
		attrs = append(attrs, "pause", r.Pause)
	}
	return attrs
}
