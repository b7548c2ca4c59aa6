package adapter

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Problem formats a problem.
func Problem(code sources.Reason, field, format string, args ...any) *sources.Problem {
	return &sources.Problem{Reason: code, Field: field, Message: fmt.Sprintf(format, args...)}
}

// Malformed is the problem of an item that could not be decoded.
func Malformed(err error) *sources.Problem {
	return Problem(reason.MalformedRecord, "", "The entry cannot be read: %v. Mend it, or export it again.", err)
}

// Warn adds a warning to r.
func Warn(r *sources.Record, code sources.Reason, field, format string, args ...any) {
	// Copies of a record may share the slice, and must not get each other's warnings.
	r.Warnings = append(slices.Clip(r.Warnings), *Problem(code, field, format, args...))
}

// WarnSource warns of something that concerns the source as a whole.
func WarnSource(sink sources.Sink, code sources.Reason, field, format string, args ...any) {
	sink.Warn(*Problem(code, field, format, args...))
}

// WarnCount warns of a number of things, unless it is 0. The format has one %s, for "3 nouns".
func WarnCount(sink sources.Sink, count int, noun string, code sources.Reason, format string) {
	if count > 0 {
		WarnSource(sink, code, "", format, display.Count(count, noun))
	}
}

// WarnKeyless counts the owners that have no key, if there are any, and names the first few. The advice may be empty.
func WarnKeyless(sink sources.Sink, names []string, noun, advice string) {
	const maxNamed = 5
	if len(names) == 0 {
		return
	}
	examples := slices.Sorted(slices.Values(names))[:min(len(names), maxNamed)]
	message := fmt.Sprintf("Left out: %s without a key to move, such as %s. An owner moves only with a key. %s",
		display.Count(len(names), noun), strings.Join(examples, ", "), advice)
	sink.Warn(sources.Problem{Reason: reason.NotCarried, Message: strings.TrimSpace(message)})
}
