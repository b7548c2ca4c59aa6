package apigee

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A collector merges listings that overlap, so that the sink gets each key once.
// Add the owners first, then the apps of the org-wide lists, and then call finish.
type collector struct {
	directory *directory
	sink      sources.Sink
	// owners are in the order of their listing.
	owners []ownerRef
	// unbounded is as in [appContext].
	unbounded bool
	// appListIncomplete means that the org-wide list of apps cannot be relied on.
	appListIncomplete bool

	sentKeys map[digest]struct{}
	// appHasKey holds every app that has been seen.
	appHasKey   map[digest]bool
	ownerHasKey map[ownerRef]bool
	// orphans are apps whose owner is not listed, or not by the id that they give.
	orphans []appJSON
}

// A digest stands in for an app or a key, so that a large organization takes little memory.
type digest [16]byte

func digestOf(parts ...string) digest {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return digest(sum[:len(digest{})])
}

func newCollector(sink sources.Sink) *collector {
	return &collector{
		directory:   newDirectory(),
		sink:        sink,
		sentKeys:    map[digest]struct{}{},
		appHasKey:   map[digest]bool{},
		ownerHasKey: map[ownerRef]bool{},
	}
}

// addListedApp takes an app from the org-wide list.
func (c *collector) addListedApp(app appJSON) error {
	owner := c.directory.ownerOf(app)
	if c.directory.has(owner) {
		return c.sendKeys(app, owner)
	}

	namesNoOwner := owner.isZero() && app.DeveloperID == ""
	if namesNoOwner {
		// Only each owner's own list can tell whose it is.
		c.appListIncomplete = true
	} else {
		c.orphans = append(c.orphans, app)
	}
	return nil
}

// sendKeys sends those of the app's keys that have not been sent yet.
func (c *collector) sendKeys(app appJSON, owner ownerRef) error {
	records := c.directory.records(app, appContext{owner: owner, unbounded: c.unbounded})
	appDigest := digestOf(string(owner.kind), cmp.Or(owner.name, app.DeveloperID), string(app.Name))
	c.appHasKey[appDigest] = c.appHasKey[appDigest] || len(records) > 0

	for _, record := range records {
		keyDigest := digestOf(string(appDigest[:]), record.Key.Reveal())
		if _, sent := c.sentKeys[keyDigest]; sent {
			continue
		}
		c.sentKeys[keyDigest] = struct{}{}
		c.ownerHasKey[owner] = true

		if !c.directory.has(owner) {
			// The owner's status is not known, so it must not arrive as active.
			record.Problem = adapter.Problem(reason.MissingOwner, "owner",
				"The organization does not list the app's owner. If it was created just now, run the job again.")
		}
		if err := c.sink.Add(record); err != nil {
			return err
		}
	}
	return nil
}

// finish reads, owner by owner, what the org-wide list may have left out. Then it sends the orphans that are left.
func (c *collector) finish(ctx context.Context, appsOf func(context.Context, ownerRef) ([]appJSON, error)) error {
	foundUnderOwner := map[string]bool{} // by app id
	sendApps := func(owner ownerRef, apps []appJSON) error {
		for _, app := range apps {
			if err := c.sendKeys(app, owner); err != nil {
				return err
			}
			if len(c.orphans) > 0 {
				foundUnderOwner[app.AppID] = true
			}
		}
		return nil
	}
	if err := fetchInOrder(ctx, c.ownersToRecheck(), appsOf, sendApps); err != nil {
		return err
	}

	for _, app := range c.orphans {
		if foundUnderOwner[app.AppID] {
			continue
		}
		if err := c.sendKeys(app, c.directory.ownerOf(app)); err != nil {
			return err
		}
	}
	c.warnOfKeyless()
	return nil
}

// ownersToRecheck returns the owners whose keys the org-wide list may have left out.
func (c *collector) ownersToRecheck() []ownerRef {
	if c.appListIncomplete {
		return c.owners
	}

	// A list that shows no developer's key may omit all of them.
	listShowsDevelopers := false
	for owner := range c.ownerHasKey {
		if owner.kind == sources.Developer {
			listShowsDevelopers = true
			break
		}
	}

	var owners []ownerRef
	for _, owner := range c.owners {
		// Developers without apps are common. AppGroups without them are few, and worth a call each.
		trustedToHaveNone := owner.kind == sources.Developer && listShowsDevelopers
		if !c.ownerHasKey[owner] && !trustedToHaveNone {
			owners = append(owners, owner)
		}
	}
	return owners
}

func (c *collector) warnOfKeyless() {
	var apps, owners int
	for _, hasKey := range c.appHasKey {
		if !hasKey {
			apps++
		}
	}
	for _, owner := range c.owners {
		if !c.ownerHasKey[owner] {
			owners++
		}
	}

	if apps+owners > 0 {
		adapter.WarnSource(c.sink, reason.NotCarried, "",
			"Only what holds a key moves, which leaves %s and at least %s behind. "+
				"Create them in Apigee if they are needed.",
			display.Count(owners, "owner"), display.Count(apps, "app"))
	}
}
