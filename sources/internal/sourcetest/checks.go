package sourcetest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// A check returns what the source got wrong.
type check struct {
	name string
	run  func() error
}

func runChecks(t *testing.T, checks []check) {
	t.Helper()
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			if err := c.run(); err != nil {
				t.Error(err)
			}
		})
	}
}

// A reader reads a fresh source that holds the fixture. Its own error is a
// broken promise, such as a secret in a message.
type reader func(ctx context.Context, f Fixture, sink Sink) (reading, error)

// commonChecks are those that need no fault of the transport, and so suit files too.
func commonChecks(read reader, size int) []check {
	f := newFixture(size)
	return []check{
		{"every key", func() error { return read.everyKey(f) }},
		{"stable order", func() error { return read.stableOrder(f) }},
		{"malformed record", func() error { return read.malformedRecord(f) }},
		{"sink error", func() error { return read.sinkError(f) }},
		{"cancelled at the start", func() error { return read.cancelledAtStart(f) }},
	}
}

func (read reader) everyKey(f Fixture) error {
	got, err := read(context.Background(), f, Sink{})
	return errors.Join(err, got.holds(f.Keys, 0))
}

func (read reader) stableOrder(f Fixture) error {
	first, firstErr := read(context.Background(), f, Sink{})
	second, secondErr := read(context.Background(), f, Sink{})
	return errors.Join(firstErr, secondErr, second.sameAs(first))
}

func (read reader) malformedRecord(f Fixture) error {
	middle := len(f.Keys) / 2
	f.Malformed = f.Keys[middle]
	others := slices.Concat(f.Keys[:middle], f.Keys[middle+1:])
	got, err := read(context.Background(), f, Sink{})
	return errors.Join(err, got.holds(others, 1))
}

func (read reader) sinkError(f Fixture) error {
	errFull := errors.New("the sink is full")
	firstRefused := len(f.Keys)/2 + 1
	offered := 0
	sink := Sink{OnAdd: func(sources.Record) error {
		offered++
		if offered >= firstRefused {
			return errFull
		}
		return nil
	}}

	got, err := read(context.Background(), f, sink)
	if !errors.Is(got.err, errFull) || offered != firstRefused {
		return fmt.Errorf("the sink refused record %d; it was offered %d, and Read returned %q",
			firstRefused, offered, fmt.Sprint(got.err))
	}
	return err
}

func (read reader) cancelledAtStart(f Fixture) error {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	got, err := read(ctx, f, Sink{})
	return errors.Join(err, got.cancelled())
}
