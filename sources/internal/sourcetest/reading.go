package sourcetest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/sources"
)

// A reading is the outcome of one call of Read.
type reading struct {
	Sink
	err error
}

// holds checks for exactly these keys, and this many records with a Problem.
func (r reading) holds(keys []string, problems int) error {
	if r.err != nil {
		return fmt.Errorf("the source failed: %w", r.err)
	}
	var got []string
	for _, record := range r.Records {
		switch {
		case record.Origin == sources.Origin{}:
			return errors.New("a record has no origin")
		case record.Problem == nil:
			got = append(got, record.Key.Reveal())
		case record.Problem.Reason == "" || record.Problem.Message == "":
			return fmt.Errorf("%s: the problem lacks a reason or a message", record.Origin)
		}
	}

	withProblem := len(r.Records) - len(got)
	if withProblem != problems {
		return fmt.Errorf("%d records have a problem, want %d", withProblem, problems)
	}
	slices.Sort(got)
	if !slices.Equal(got, keys) {
		return fmt.Errorf("read %d keys, which are not the %d that the source holds", len(got), len(keys))
	}
	return nil
}

func (r reading) sameAs(want reading) error {
	if r.err != nil {
		return fmt.Errorf("the source failed: %w", r.err)
	}
	if len(r.Records) != len(want.Records) {
		return fmt.Errorf("read %d records with no error, want %d", len(r.Records), len(want.Records))
	}
	for i, record := range r.Records {
		// An expiry that is given as time left moves with the clock.
		record.ExpiresAt = want.Records[i].ExpiresAt
		if !reflect.DeepEqual(want.Records[i], record) {
			return fmt.Errorf("record %d differs (-want +got):\n%s", i, cmp.Diff(want.Records[i], record))
		}
	}
	return nil
}

func (r reading) cancelled() error {
	if !errors.Is(r.err, context.Canceled) {
		return fmt.Errorf("the source returned %q, want context.Canceled", fmt.Sprint(r.err))
	}
	return nil
}

// keptSecrets searches all that the source said, the chain of its error included.
func (r reading) keptSecrets(log string) error {
	records, err := json.Marshal([]any{r.Records, r.Warnings})
	if err != nil {
		return err
	}
	var chain strings.Builder
	for cause := r.err; cause != nil; cause = errors.Unwrap(cause) {
		fmt.Fprintln(&chain, cause)
	}

	said := map[string]string{"error": chain.String(), "log": log, "records or warnings": string(records)}
	for place, text := range said {
		if anyKey.MatchString(text) || strings.Contains(text, Token) {
			return fmt.Errorf("a key or the token is in the %s: %.400s", place, text)
		}
	}
	return nil
}
