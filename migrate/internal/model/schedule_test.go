package model

import (
	"slices"
	"testing"
	"time"
)

var usualPace = Pace{Rate: 100, Latency: 100 * time.Millisecond}

func TestScheduleIsBoundByTheRateOrBySerialCalls(t *testing.T) {
	for name, test := range map[string]struct {
		workers int
		turns   []int
		want    Cost
	}{
		"nothing":          {100, nil, Cost{}},
		"one long turn":    {100, []int{120}, Cost{120, 12 * time.Second}},
		"one worker":       {1, []int{5, 0, 5, 5}, Cost{15, 1500 * time.Millisecond}},
		"a few at once":    {100, []int{5, 5, 5}, Cost{15, 520 * time.Millisecond}},
		"the rate":         {100, slices.Repeat([]int{5}, 1000), Cost{5000, 50100 * time.Millisecond}},
		"a long turn last": {100, append(slices.Repeat([]int{5}, 1000), 100), Cost{5100, 60 * time.Second}},
	} {
		schedule := NewSchedule(test.workers)
		for _, calls := range test.turns {
			schedule.Add(calls)
		}
		if got := schedule.Cost(usualPace); got != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestScheduleCountsTheWaitForAnotherTurn(t *testing.T) {
	schedule := NewSchedule(100)
	var firstEnds int
	schedule.AddTurn(func(turn *Turn) {
		turn.Call(4)
		firstEnds = turn.Round
	})
	schedule.AddTurn(func(turn *Turn) {
		turn.WaitFor(firstEnds)
		turn.Call(4)
	})
	if got, want := schedule.Cost(usualPace), (Cost{8, 800 * time.Millisecond}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
