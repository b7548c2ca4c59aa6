package compare

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// An appComparer fills in the Comparison of one app, with as few calls as will give a plan that can be trusted.
type appComparer struct {
	Comparison
	org      Org
	catalog  *observe.Catalog
	journal  *history.Journal
	observer *observe.Observer
	owner    *observe.Owner

	pass *Pass

	historyIsRead bool
}

func (c *appComparer) compare(ctx context.Context) error {
	switch {
	case c.IsUnfinished:
		// Whatever its rows say, the org must be looked at.
	case !c.Want.HasValidKey():
		c.Plan = plan.ForApp(c.Input)
		return nil
	case c.pass.TrustsSaved && c.Want.IsFinished():
		c.Plan = plan.ForFinishedApp(c.Want, c.Policy)
		return nil
	}
	if c.pass.Resuming || c.IsUnfinished {
		if err := c.readHistory(); err != nil {
			return err
		}
	}

	absent, err := c.knownAbsent()
	if err != nil {
		return err
	}
	owner, err := c.owner.Observe(ctx, c.Want.Owner, absent.owner)
	if err != nil {
		return err
	}
	if c.Want.HasValidKey() {
		c.Owner = plan.ForOwner(c.Want.Owner, owner)
	}

	if owner.Owner != nil && !absent.app {
		err = c.observeAndPlan(ctx)
	} else {
		err = c.planFor(nil)
	}
	if err != nil {
		return err
	}
	c.Found = presence(owner.Owner, c.Observed.App)
	if err := c.readKeptProducts(ctx); err != nil {
		return err
	}

	// Only the plan shows which keys are to be created, and so must not be in another app.
	c.Observed.Elsewhere, err = c.owner.Holders(ctx, c.Plan.KeysToCreate(c.Want), c.pass.FindHolders)
	if len(c.Observed.Elsewhere) > 0 {
		c.Plan = plan.ForApp(c.Input)
	}
	return err
}

// observeAndPlan plans from the org-wide list, which costs no call. That list may
// hide things, so if the plan would be wrong in that case, it reads the app and plans again.
func (c *appComparer) observeAndPlan(ctx context.Context) error {
	listed, err := c.owner.ListedApp(c.Want.Ref.Name)
	if err != nil {
		return err
	}
	if err := c.planFor(listed); err != nil {
		return err
	}
	if !c.needsRead() {
		return nil
	}

	app, err := c.owner.ReadApp(ctx, c.Want.Ref.Name)
	if err != nil {
		return err
	}
	return c.planFor(app)
}

// needsRead reports whether the plan from the list cannot be trusted.
func (c *appComparer) needsRead() bool {
	if c.IsUnfinished || c.Observed.App == nil {
		return true
	}
	// All views of the list together should hide nothing. Should they, the read before the app's steps shows it.
	isReadLater := !c.pass.ConfirmsDifferences && c.Plan.NeedsFreshApp(c.Want)
	// A resumed job's survey has looked only for the keys that the checkpoint lacks.
	listIsWhole := c.observer.ListCoversWantedKeys() && !c.pass.TrustsSaved
	if isReadLater && listIsWhole {
		return false
	}
	for i, key := range c.Plan.Keys {
		switch {
		case key.Outcome == result.Expired:
			// A list that was cut short may have missed that the key still works.
			if !c.observer.ListCoversWantedKeys() {
				return true
			}
		case key.Outcome == result.Unchanged, !c.Want.Keys[i].IsValid():
		case !key.IsInOrg(), c.pass.ConfirmsDifferences:
			return true
		}
	}
	return false
}

// readKeptProducts plans again if a replaced key keeps a product that only the org gives it, and so has not been read.
func (c *appComparer) readKeptProducts(ctx context.Context) error {
	unread := c.Plan.UnreadProducts(c.Policy)
	if len(unread) == 0 {
		return nil
	}
	if err := c.catalog.Add(ctx, c.org, unread); err != nil {
		return err
	}
	c.Policy.Products = c.catalog.Products()
	c.Plan = plan.ForApp(c.Input)
	return nil
}

// planFor plans for the app as given, which is nil if there is none.
func (c *appComparer) planFor(app *apigee.App) error {
	// With no work under way, the history matters only for telling whether a key that the source lacks is the job's leftover.
	if !c.historyIsRead && len(c.Want.KeysNotInSource(app)) > 0 {
		if err := c.readHistory(); err != nil {
			return err
		}
	}
	c.Observed.App = app
	c.Plan = plan.ForApp(c.Input)
	return nil
}

func (c *appComparer) readHistory() error {
	log, err := c.journal.App(c.Want.Ref)
	if err != nil {
		return err
	}
	c.History = log.Entries.History()
	c.historyIsRead = true
	return nil
}

// An absence says what is known not to exist, and so need not be read.
type absence struct{ owner, app bool }

// knownAbsent tells a resumed job what it need not look for: an owner or app
// that the org lacked at planning and that the job has not set out to create.
// Should someone else have made it since, creating it fails and it is read then.
func (c *appComparer) knownAbsent() (absence, error) {
	if !c.pass.TrustsSaved || c.History.Touched {
		return absence{}, nil
	}
	atPlanning := model.NoOwner
	for _, key := range c.Want.Keys {
		if !key.IsValid() || key.Saved.Outcome == result.Expired {
			continue
		}
		if key.Saved.Found == model.NotLookedFor || key.Saved.Found == model.AppExists {
			return absence{}, nil
		}
		atPlanning = max(atPlanning, key.Saved.Found)
	}

	mayHaveCreatedOwner, err := c.journal.HasEntriesOn(c.Want.Ref.Owner)
	return absence{owner: atPlanning == model.NoOwner && !mayHaveCreatedOwner, app: true}, err
}

func presence(owner *apigee.Owner, app *apigee.App) model.Presence {
	switch {
	case owner == nil:
		return model.NoOwner
	case app == nil:
		return model.OwnerExists
	}
	return model.AppExists
}
