// Package migrate moves API keys into Apigee X or hybrid, so that each keeps
// exactly the access that it had and at no instant has more.
//
// Each operation reads the whole source into a temporary file, compares it with
// the org, and returns a Report, which the caller closes. Check needs no org,
// Plan and Verify only read it, and Apply, Resume and Rollback write to it under
// a checkpoint. When the context ends, writes under way finish first.
// docs/library.md has more.
package migrate

import (
	"cmp"
	"errors"
	"math"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// ErrDeclined means that Options.Confirm said no. Nothing was written.
var ErrDeclined = errors.New("declined; nothing was changed")

// Options describe a job. An operation ignores those that it has no use for.
type Options struct {
	Source  sources.Source
	Mapping sources.Mapping
	Target  Target
	// Workers is the number of apps worked on at once. Zero means enough to reach the rate.
	Workers int

	// Checkpoint is the path of the job's file. Plan and Verify consult it if it is there.
	Checkpoint string
	// Settings are stored in the checkpoint for whoever resumes it. They must hold no secret.
	Settings string

	// Strict writes nothing if any key is invalid or in conflict.
	Strict bool
	// Overwrite lets the source win over a key or product that is revoked in the
	// org, and over another secret or expiry.
	Overwrite bool
	// Prune removes products and scopes that a key has only in the org.
	Prune bool

	// Progress is called a few times a second, from one goroutine at a time.
	Progress func(Progress)
	// Review is shown the plan before the first write, and must not close it. An error ends the operation.
	Review func(plan *Report) error
	// Confirm is asked after Review if there is anything to write. Nil means yes.
	Confirm func() (bool, error)
}

// A Target is the org to migrate into. Its rate defaults to 80 calls a second.
type Target struct {
	sources.Connection
	Org string
	// Endpoint is the base URL, without /v1. Empty means Google's global one.
	Endpoint string
	// Tokens is asked again whenever a token expires or is refused.
	Tokens oauth2.TokenSource
}

func (t Target) rate() float64 { return cmp.Or(t.Rate, apigee.DefaultRate) }

// workers reaches the rate as long as a call takes under a second.
func (o Options) workers() int {
	if o.Workers > 0 {
		return o.Workers
	}
	return int(min(max(math.Ceil(o.Target.rate()), 4), 256))
}
