package sourcetest

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// A Sink keeps what a source reads.
type Sink struct {
	Records  []sources.Record
	Warnings []sources.Problem
	// OnAdd, if set, sees each record first and may refuse it.
	OnAdd func(sources.Record) error
}

// Add implements sources.Sink.
func (s *Sink) Add(r sources.Record) error {
	if s.OnAdd != nil {
		if err := s.OnAdd(r); err != nil {
			return err
		}
	}
	s.Records = append(s.Records, r)
	return nil
}

// Warn implements sources.Sink.
func (s *Sink) Warn(p sources.Problem) { s.Warnings = append(s.Warnings, p) }

// Read reads the whole source, or ends the test.
func Read(t testing.TB, source sources.Source) *Sink {
	t.Helper()
	sink := &Sink{}
	if err := source.Read(t.Context(), sink); err != nil {
		t.Fatalf("Read: %v", err)
	}
	return sink
}

// ReadFails checks that reading ends in an error that holds each of the phrases.
func ReadFails(t testing.TB, source sources.Source, phrases ...string) {
	t.Helper()
	err := source.Read(t.Context(), &Sink{})
	if err == nil {
		t.Fatalf("Read returned no error, want one with %q", phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error lacks %q: %v", phrase, err)
		}
	}
}

// Says reports whether one of the problems has the reason, and the phrase in its message.
func Says(problems []sources.Problem, reason sources.Reason, phrase string) bool {
	for _, p := range problems {
		if p.Reason == reason && strings.Contains(p.Message, phrase) {
			return true
		}
	}
	return false
}
