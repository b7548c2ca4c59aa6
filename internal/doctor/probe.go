package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// An answer is one way that an org can behave.
type answer string

const (
	yes     answer = "yes"
	no      answer = "no"
	refused answer = "refused"
)

func yesIf(condition bool) answer {
	if condition {
		return yes
	}
	return no
}

// A probe is one experiment, made on a throwaway owner.
type probe struct {
	id string
	// on lists the kinds of owner to try it on. None means a developer.
	on       []sources.OwnerKind
	try      func(*sandbox) answer
	readings readings
}

var (
	bothKinds  = []sources.OwnerKind{sources.Developer, sources.AppGroup}
	onAppGroup = []sources.OwnerKind{sources.AppGroup}
)

// readings say what each answer of a probe means.
type readings map[answer]reading

// A reading becomes the fields of the same names in an Item.
type reading struct {
	outcome outcome
	message string
	advice  string
	quirk   string
}

// allProbes run in this order, since productProbes use an answer of updateProbes.
var allProbes = slices.Concat(basicProbes, creationProbes, updateProbes, listProbes, productProbes)

// notTried are the doubts that no safe call settles.
var notTried = []Item{
	{
		ID:      "write-after-timeout",
		Message: "Whether a write was applied after a timeout or a 5xx: neither can be brought about at will.",
		Advice:  "A job reads the app again before it repeats such a write.",
	},
	{
		ID:      "quota-window",
		Message: "How the quota is counted and who shares it: finding out would spend it for everyone.",
		Advice:  "A job makes 80 calls a second unless told otherwise, and slows down on 429.",
	},
	{
		ID: "inactive-appgroup-blocks-keys",
		Message: "Whether an inactive AppGroup stops its keys: " +
			"only a call to one of your proxies with a working key shows that.",
		Advice: "If the source has inactive AppGroups, try one of their keys on a proxy before switching traffic.",
	},
	{
		ID:      "overlapping-writes",
		Message: "What two writes to one app at once do, and an action with another content type.",
		Advice:  "A job sends neither.",
	},
}

// Probe runs each probe on a throwaway developer and AppGroup, and deletes
// them afterwards, even if ctx has ended.
func (r *Report) Probe(ctx context.Context, client *apigee.Client) {
	owners := newThrowawayOwners(client, r)
	defer owners.deleteAll(context.WithoutCancel(ctx))
	err := owners.create(ctx)
	if err != nil && ctx.Err() == nil {
		r.add(couldNotTry("throwaway-owners", err))
	}

	for _, p := range allProbes {
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			r.add(Item{Section: untried, ID: p.id, Outcome: skipped, Message: "The failure above comes first."})
			continue
		}
		err = r.runProbe(ctx, p, client, owners)
	}

	for _, item := range notTried {
		item.Section = untried
		item.Outcome = skipped
		r.add(item)
	}
}

// runProbe returns an error only if no further probe would fare better.
func (r *Report) runProbe(ctx context.Context, p probe, client *apigee.Client, owners *throwawayOwners) error {
	kinds := p.on
	if kinds == nil {
		kinds = []sources.OwnerKind{sources.Developer}
	}
	for _, kind := range kinds {
		id := p.id
		if len(kinds) > 1 {
			id = idFor(p.id, kind)
		}

		s := &sandbox{ctx: ctx, client: client, owner: owners.ref(kind), report: r}
		got := p.try(s)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		r.add(p.item(id, got, s.err))
		if rest.IsStop(s.err) || rest.Status(s.err) == http.StatusForbidden {
			return s.err
		}
	}
	return nil
}

// idFor is the id of one run of a probe that is tried on both kinds of owner.
func idFor(probeID string, kind sources.OwnerKind) string { return probeID + "/" + string(kind) }

// item puts the result of one run into words.
func (p probe) item(id string, got answer, err error) Item {
	if errors.As(err, new(notPossible)) {
		return Item{Section: untried, ID: id, Outcome: skipped, Message: err.Error()}
	}
	if err != nil {
		return couldNotTry(id, err)
	}
	meaning := p.readings[got]
	return Item{
		Section: behaviour,
		ID:      id,
		Outcome: meaning.outcome,
		Answer:  got,
		Message: meaning.message,
		Advice:  meaning.advice,
		Quirk:   meaning.quirk,
	}
}

// answerTo gives what an earlier probe found.
func (r *Report) answerTo(id string) answer {
	for _, item := range r.items {
		if item.ID == id {
			return item.Answer
		}
	}
	return ""
}

// notPossible says why this org gives a probe nothing to work with.
type notPossible string

func (why notPossible) Error() string { return string(why) }

func couldNotTry(id string, err error) Item {
	const advice = "Run doctor --write again. If it fails the same way, a job may too: apply a few keys as a pilot first."
	return Item{
		Section: behaviour,
		ID:      id,
		Outcome: failed,
		Message: fmt.Sprintf("This could not be tried: %v", err),
		Advice:  adviceFor(err, advice),
	}
}
