package progress

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

// A reading is a sample of progress with its rates.
type reading struct {
	migrate.Progress
	// callRate is in calls a second, and negative while there is none to tell.
	callRate float64
	// timeLeft is zero while unknown.
	timeLeft time.Duration
}

func (r reading) keysLeft() int { return max(r.Total-r.Done, 0) }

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
		facts = append(facts, display.Number(r.keysLeft())+" left")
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

// line gives the reading as one line of plain text.
func (r reading) line() string {
	line := r.title() + ": " + strings.Join(r.facts(), ", ")
	if r.Pause != "" {
		line += ". " + r.pause()
	}
	return line
}

// attrs gives the same facts to a logger.
func (r reading) attrs() []any {
	attrs := []any{"phase", r.Phase, "done", r.Done - r.Failed, "failed", r.Failed}
	if r.Total > 0 {
		attrs = append(attrs, "left", r.keysLeft())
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
