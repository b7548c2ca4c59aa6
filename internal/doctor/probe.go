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

// A probe tries one doubt on a throwaway owner.
type probe struct {
	id string
	// on lists the kinds of owner to try it on. None means a developer.
	on       []sources.OwnerKind
	try      func(*trial) answer
	readings readings
}

type readings map[answer]reading

// A reading puts an answer into words.
type reading struct {
	outcome outcome
	says    string
	// means is what a job does about it, or what its operator must do.
	means string
	quirk string
}

// notTried are the doubts that no safe call settles.
var notTried = []Item{
	{ID: "write-after-timeout", Message: "Whether a write was applied after a timeout or a 5xx: neither can be brought about at will.",
		Advice: "A job reads the app again before it repeats such a write."},
	{ID: "quota-window", Message: "How the quota is counted and who shares it: finding out would spend it for everyone.",
		Advice: "A job makes 80 calls a second unless told otherwise, and slows down on 429."},
	{ID: "inactive-appgroup-blocks-keys", Message: "Whether an inactive AppGroup stops its keys: only a call to one of your proxies with a working key shows that.",
		Advice: "If the source has inactive AppGroups, try one of their keys on a proxy before switching traffic."},
	{ID: "overlapping-writes", Message: "What two writes to one app at once do, and an action with another content type.",
		Advice: "A job sends neither."},
}

// Probe tries each doubt on a throwaway developer and AppGroup, and deletes
// them afterwards, even if ctx has ended.
func (r *Report) Probe(ctx context.Context, client *apigee.Client) {
	owners := throwawayOwners()
	err := r.removeLeftovers(ctx, client)
	for _, kind := range bothKinds {
		if err == nil {
			// Deleting what is not there yet shows that it can be deleted afterwards.
			err = deleteOwner(ctx, client, owners[kind])
		}
		if err == nil {
			// Whatever the reply, the owner may exist from here on.
			defer r.remove(context.WithoutCancel(ctx), client, owners[kind], "throwaway-"+string(kind), "this run's")
			err = createOwner(ctx, client, owners[kind])
		}
	}
	if err != nil && ctx.Err() == nil {
		r.add(couldNotTry("throwaway-owners", err))
	}
	for _, p := range slices.Concat(basicProbes, creationProbes, updateProbes, listProbes, productProbes) {
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			r.add(Item{Section: untried, ID: p.id, Outcome: skipped, Message: "The failure above comes first."})
		default:
			err = r.run(ctx, p, client, owners)
		}
	}
	for _, item := range notTried {
		item.Section, item.Outcome = untried, skipped
		r.add(item)
	}
}

// run returns an error only if no further probe would fare better.
func (r *Report) run(ctx context.Context, p probe, client *apigee.Client, owners map[sources.OwnerKind]apigee.OwnerRef) error {
	if p.on == nil {
		p.on = []sources.OwnerKind{sources.Developer}
	}
	for _, kind := range p.on {
		id := p.id
		if len(p.on) > 1 {
			id += "/" + string(kind)
		}
		t := &trial{ctx: ctx, client: client, owner: owners[kind], report: r}
		got := p.try(t)
		switch found := p.readings[got]; {
		case ctx.Err() != nil:
			return ctx.Err()
		case t.err == nil:
			r.add(Item{Section: behaviour, ID: id, Outcome: found.outcome, Answer: got, Message: found.says, Advice: found.means, Quirk: found.quirk})
		case errors.As(t.err, new(notPossible)):
			r.add(Item{Section: untried, ID: id, Outcome: skipped, Message: t.err.Error()})
		default:
			r.add(couldNotTry(id, t.err))
			if rest.IsStop(t.err) || rest.Status(t.err) == http.StatusForbidden {
				return t.err
			}
		}
	}
	return nil
}

// answerTo gives what an earlier probe found.
func (r *Report) answerTo(id string) answer {
	if i := slices.IndexFunc(r.items, func(item Item) bool { return item.ID == id }); i >= 0 {
		return r.items[i].Answer
	}
	return ""
}

// notPossible says why this org gives a probe nothing to work with.
type notPossible string

func (why notPossible) Error() string { return string(why) }

func couldNotTry(id string, err error) Item {
	item := Item{Section: behaviour, ID: id, Outcome: failed, Message: fmt.Sprintf("This could not be tried: %v", err),
		Advice: "Run doctor --write again. If it fails the same way, a job may too: apply a few keys as a pilot first."}
	if rest.Status(err) == http.StatusForbidden {
		item.Advice = grantRole
	}
	return item
}
