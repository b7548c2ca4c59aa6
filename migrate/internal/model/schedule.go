package model

import (
	"slices"
	"time"
)

// A Pace is how fast calls go: each takes Latency, and Rate of them may start in a second.
type Pace struct {
	Rate    float64
	Latency time.Duration
}

func (p Pace) timeToStart(calls int) time.Duration {
	return time.Duration(float64(calls) / p.Rate * float64(time.Second))
}

// A Cost is what some work is expected to take.
type Cost struct {
	Calls int
	Time  time.Duration
}

// Plus is the cost of one piece of work and then the other.
func (c Cost) Plus(other Cost) Cost {
	return Cost{Calls: c.Calls + other.Calls, Time: c.Time + other.Time}
}

// Minus is what has been added since an earlier cost.
func (c Cost) Minus(earlier Cost) Cost {
	return Cost{Calls: c.Calls - earlier.Calls, Time: c.Time - earlier.Time}
}

// Scaled is the cost of the same kind of work with this many calls.
func (c Cost) Scaled(calls int) Cost {
	share := float64(calls) / float64(max(c.Calls, 1))
	return Cost{Calls: calls, Time: time.Duration(share * float64(c.Time))}
}

// A Schedule forecasts a pool of workers, each of which makes its calls one after the other. It plays them
// through in rounds. In a round each busy worker makes one call, so it lasts as long as a call
// does, or as long as the rate needs for them all. Its memory does not grow with the number of turns.
type Schedule struct {
	workers int
	// freeAt has the round at which each worker that has had a turn is free again, in order.
	freeAt []int
	// open has the calls in each round from firstOpen on. No turn can add to an earlier one.
	open      []int
	firstOpen int
	// closed counts the earlier rounds by their number of calls.
	closed map[int]int
}

// NewSchedule returns an empty schedule.
func NewSchedule(workers int) *Schedule {
	return &Schedule{workers: max(workers, 1), closed: map[int]int{}}
}

// A Turn is one worker's work on one thing.
type Turn struct {
	schedule *Schedule
	// Round is that of its next call.
	Round int
}

// Add gives the worker that is free first a turn of so many calls.
func (s *Schedule) Add(calls int) {
	s.AddTurn(func(turn *Turn) { turn.Call(calls) })
}

// AddTurn is Add for a turn that may have to wait for others.
func (s *Schedule) AddTurn(play func(*Turn)) {
	turn := Turn{schedule: s}
	if len(s.freeAt) == s.workers {
		turn.Round = s.freeAt[0]
		s.freeAt = s.freeAt[1:]
		s.closeBefore(turn.Round)
	}
	play(&turn)
	at, _ := slices.BinarySearch(s.freeAt, turn.Round)
	s.freeAt = slices.Insert(s.freeAt, at, turn.Round)
}

func (s *Schedule) closeBefore(round int) {
	for ; s.firstOpen < round; s.firstOpen++ {
		s.closed[s.open[0]]++
		s.open = s.open[1:]
	}
}

// Call makes so many calls.
func (t *Turn) Call(calls int) {
	s := t.schedule
	for range calls {
		at := t.Round - s.firstOpen
		if at == len(s.open) {
			s.open = append(s.open, 0)
		}
		s.open[at]++
		t.Round++
	}
}

// WaitFor idles until a round that another turn of the schedule has reached.
func (t *Turn) WaitFor(round int) { t.Round = max(t.Round, round) }

// Cost is that of all turns so far.
func (s *Schedule) Cost(pace Pace) Cost {
	var cost Cost
	addRounds := func(calls, rounds int) {
		cost.Calls += rounds * calls
		cost.Time += time.Duration(rounds) * max(pace.Latency, pace.timeToStart(calls))
	}
	for calls, rounds := range s.closed {
		addRounds(calls, rounds)
	}
	for _, calls := range s.open {
		addRounds(calls, 1)
	}
	// The last round is over only when its last call has been answered.
	if len(s.open) > 0 {
		cost.Time += min(pace.Latency, pace.timeToStart(s.open[len(s.open)-1]-1))
	}
	return cost
}
