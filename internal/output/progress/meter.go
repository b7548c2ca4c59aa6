package progress

import (
	"time"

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

// A meter works out rates from successive samples of one phase.
type meter struct {
	samples []migrate.Progress
	// worked is the time spent at work. Unlike Elapsed, it runs on from one operation to the next.
	worked time.Duration
}

// reset drops the samples, so that the rates start afresh.
func (m *meter) reset() { m.samples = nil }

// read takes a sample, and returns it with the rates that lead up to it.
func (m *meter) read(latest migrate.Progress) reading {
	m.add(latest)

	now := reading{Progress: latest, callRate: -1}
	oldest := m.samples[0]
	span := latest.Elapsed - oldest.Elapsed
	if span < shortestWindow {
		return now
	}

	makesCalls := latest.Calls > oldest.Calls || latest.CallsLeft > 0
	if makesCalls {
		from := m.within(rateWindow)[0]
		now.callRate = float64(latest.Calls-from.Calls) / (latest.Elapsed - from.Elapsed).Seconds()
	}
	// Calls are the better measure: one key takes none, and the next takes eight.
	if latest.CallsLeft != 0 {
		now.timeLeft = extrapolate(span, latest.Calls-oldest.Calls, latest.CallsLeft)
	} else {
		now.timeLeft = extrapolate(span, latest.Done-oldest.Done, now.keysLeft())
	}
	return now
}

func (m *meter) add(latest migrate.Progress) {
	if len(m.samples) > 0 {
		previous := m.samples[len(m.samples)-1]
		m.worked += max(latest.Elapsed-previous.Elapsed, 0)

		startedOver := latest.Elapsed < previous.Elapsed || latest.Done < previous.Done
		if latest.Phase != previous.Phase || startedOver {
			m.reset()
		}
	}
	m.samples = append(m.samples, latest)
	m.samples = m.within(estimateWindow)
}

// within returns the fewest latest samples that cover the window, or all there are.
func (m *meter) within(window time.Duration) []migrate.Progress {
	samples := m.samples
	start := samples[len(samples)-1].Elapsed - window
	for len(samples) > 1 && samples[1].Elapsed <= start {
		samples = samples[1:]
	}
	return samples
}

// extrapolate tells how long the work left will take, if the work done took span. It is zero if none was done.
func extrapolate(span time.Duration, done, left int) time.Duration {
	if done <= 0 {
		return 0
	}
	return time.Duration(float64(span) * float64(left) / float64(done))
}
