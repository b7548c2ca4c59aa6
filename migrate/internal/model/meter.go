package model

// A Meter is told how far a stage has got. Workers call AddDone and AddFailed concurrently.
type Meter interface {
	// Begin starts a phase. keys and calls are its totals, or 0 for unknown.
	Begin(phase Phase, keys, calls int)
	// AddDone counts finished keys, failed ones included.
	AddDone(keys int)
	AddFailed()
}

// A Phase is what the operator is told that the job is doing.
type Phase string

// The phases. Package migrate hands these words to its users.
const (
	Reading     Phase = "reading"
	Planning    Phase = "planning"
	Applying    Phase = "applying"
	Verifying   Phase = "verifying"
	RollingBack Phase = "rolling back"
)
