package apigee

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A collector merges listings that overlap, so that the sink gets each key once.
type collector struct {
	*directory
	sink sources.Sink
	// owners are in the order of their listing.
	owners    []ownerRef
	unbounded bool

	// Digests stand in for keys and apps, to keep these small.
	sent    map[digest]struct{}
	keyless map[digest]bool
	// shown are the owners that have had a key.
	shown map[ownerRef]bool
	// incomplete means that the org-wide list of apps cannot be relied on.
	incomplete bool
	// orphans are apps whose owner is not listed, or not by the id that they give.
	orphans []appJSON
}

type digest [16]byte

func digestOf(parts ...string) digest {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return digest(sum[:len(digest{})])
}

func newCollector(sink sources.Sink) *collector {
	return &collector{
		directory: newDirectory(), sink: sink,
		sent: map[digest]struct{}{}, keyless: map[digest]bool{}, shown: map[ownerRef]bool{},
	}
}

// addListed takes an app from the org-wide list.
func (c *collector) addListed(app appJSON) error {
	switch owner := c.OwnerOf(app); {
	case c.Has(owner):
		return c.add(app, owner)
	case owner == ownerRef{} && app.DeveloperID == "":
		c.incomplete = true
	default:
		c.orphans = append(c.orphans, app)
	}
	return nil
}

func (c *collector) add(app appJSON, owner ownerRef) error {
	records := c.Records(app, appPlace{Owner: owner, Unbounded: c.unbounded})
	id := digestOf(string(owner.Kind), cmp.Or(owner.Name, app.DeveloperID), string(app.Name))
	keyless, seen := c.keyless[id]
	c.keyless[id] = len(records) == 0 && (keyless || !seen)
	for _, r := range records {
		key := digestOf(string(id[:]), r.Key.Reveal())
		if _, sent := c.sent[key]; sent {
			continue
		}
		c.sent[key], c.shown[owner] = struct{}{}, true
		if !c.Has(owner) {
			// Its status is not known, so it must not arrive as active.
			r.Problem = &sources.Problem{
				Reason: reason.MissingOwner, Field: "owner",
				Message: "The organization does not list the app's owner. If it was created just now, run the job again.",
			}
		}
		if err := c.sink.Add(r); err != nil {
			return err
		}
	}
	return nil
}

// finish reads, owner by owner, what the org-wide list may have left out.
func (c *collector) finish(ctx context.Context, appsOf func(context.Context, ownerRef) ([]appJSON, error)) error {
	// A list that shows no key of one kind of owner may omit that kind, or all keys.
	listed := map[sources.OwnerKind]bool{}
	for owner := range c.shown {
		listed[owner.Kind] = true
	}
	// Developers without apps are common; AppGroups without them are few, and worth a call each.
	doubtful := slices.DeleteFunc(slices.Clone(c.owners), func(owner ownerRef) bool {
		return !c.incomplete && (c.shown[owner] || owner.Kind == sources.Developer && listed[owner.Kind])
	})
	adopted := map[string]bool{}
	err := inOrder(ctx, doubtful, appsOf, func(owner ownerRef, apps []appJSON) error {
		for _, app := range apps {
			if err := c.add(app, owner); err != nil {
				return err
			}
			if len(c.orphans) > 0 {
				adopted[app.AppID] = true
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, app := range slices.DeleteFunc(c.orphans, func(app appJSON) bool { return adopted[app.AppID] }) {
		if err := c.add(app, c.OwnerOf(app)); err != nil {
			return err
		}
	}
	c.reportKeyless()
	return nil
}

func (c *collector) reportKeyless() {
	apps := 0
	for _, keyless := range c.keyless {
		if keyless {
			apps++
		}
	}
	owners := len(slices.DeleteFunc(slices.Clone(c.owners), func(owner ownerRef) bool { return c.shown[owner] }))
	if apps+owners > 0 {
		c.sink.Warn(sources.Problem{Reason: reason.NotCarried, Message: fmt.Sprintf(
			"Only what holds a key moves, which leaves %s and at least %s behind. Create them in Apigee if they are needed.",
			display.Count(owners, "owner"), display.Count(apps, "app"))})
	}
}

// inOrder fetches several items at a time, and uses the results in the items' order.
func inOrder[T, R any](ctx context.Context, items []T, fetch func(context.Context, T) (R, error), use func(T, R) error) error {
	const atOnce = 32
	for batch := range slices.Chunk(items, atOnce) {
		results := make([]R, len(batch))
		group, ctx := errgroup.WithContext(ctx)
		for i, item := range batch {
			group.Go(func() (err error) {
				results[i], err = fetch(ctx, item)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
		for i, item := range batch {
			if err := use(item, results[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
