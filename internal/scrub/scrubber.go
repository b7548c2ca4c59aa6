package scrub

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/sources"
)

// A Scrubber blanks any number of secrets, in time that is linear in the text. It passes over values so
// short that to blank them in a name would point at them. It holds only hashes, and is safe for
// concurrent use. The zero value blanks nothing.
type Scrubber struct{ sets []*set }

// With returns a Scrubber that blanks these secrets too.
func (s Scrubber) With(secrets ...sources.Secret) Scrubber {
	var builder Builder
	for _, secret := range secrets {
		builder.add(secret)
	}
	return s.And(builder.inMemory())
}

// And returns a Scrubber that blanks what either does.
func (s Scrubber) And(other Scrubber) Scrubber { return Scrubber{slices.Concat(s.sets, other.sets)} }

// A span is where a secret stands in a text.
type span struct{ start, end int }

// Text replaces each secret in text with "…". Secrets that overlap become one blank.
func (s Scrubber) Text(text string) string {
	var spans []span
	for _, set := range s.sets {
		spans = set.appendSpans(spans, text)
	}
	if len(spans) == 0 {
		return text
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })

	var scrubbed strings.Builder
	done := 0
	for _, span := range spans {
		if span.start >= done {
			scrubbed.WriteString(text[done:span.start])
			scrubbed.WriteString(Blank)
		}
		done = max(done, span.end)
	}
	scrubbed.WriteString(text[done:])
	return scrubbed.String()
}

// Finds reports whether text holds a secret.
func (s Scrubber) Finds(text string) bool { return s.Text(text) != text }

// Problem is Text for a problem's field and message.
func (s Scrubber) Problem(problem sources.Problem) sources.Problem {
	problem.Field = s.Text(problem.Field)
	problem.Message = s.Text(problem.Message)
	return problem
}

// Problems returns a scrubbed copy.
func (s Scrubber) Problems(problems []sources.Problem) []sources.Problem {
	scrubbed := slices.Clone(problems)
	for i, problem := range problems {
		scrubbed[i] = s.Problem(problem)
	}
	return scrubbed
}

// Err is Text for an error's words. Its kind stays.
func (s Scrubber) Err(err error) error {
	if err == nil || !s.Finds(err.Error()) {
		return err
	}
	return scrubbedError{text: s.Text(err.Error()), cause: err}
}

type scrubbedError struct {
	text  string
	cause error
}

func (e scrubbedError) Error() string { return e.text }

func (e scrubbedError) Unwrap() error { return e.cause }
