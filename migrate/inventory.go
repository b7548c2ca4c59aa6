package migrate

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

const (
	maxOwnersListed      = 1000
	documentedKeysPerApp = 10
)

// An inventoryCounter counts rows that come in the order of owner and app.
type inventoryCounter struct {
	counts        Inventory
	keysByProduct map[string]int
	crowdedApps   int

	lastApp   apigee.AppRef
	keysInApp int
}

func (c *inventoryCounter) add(key model.WantedKey, item Item) {
	if key.Owner.Name != "" {
		owner := apigee.OwnerRef{Kind: key.Owner.Kind, Name: key.Owner.Name}
		c.addToApp(apigee.AppRef{Owner: owner, Name: key.App.Name}, item.Owner)
	}
	if hasReadableProducts(key) {
		for _, grant := range key.Products {
			c.keysByProduct[grant.Product]++
		}
	}
	if item.Outcome == Valid && len(key.Products) == 0 {
		c.counts.NoProduct++
	}
}

// addToApp counts a key under its app and owner. shownOwner is the owner's name as a report may give it.
func (c *inventoryCounter) addToApp(app apigee.AppRef, shownOwner string) {
	counts := &c.counts
	if app.Owner != c.lastApp.Owner {
		// Dropping the smallest now and then keeps memory flat.
		if len(counts.Owners) > 2*maxOwnersListed {
			counts.Owners = largest(counts.Owners, maxOwnersListed)
		}
		counts.OwnerCount++
		counts.Owners = append(counts.Owners, Tally{Name: shownOwner})
	}
	counts.Owners[len(counts.Owners)-1].Keys++

	if app != c.lastApp {
		counts.AppCount++
		c.keysInApp = 0
	}
	c.keysInApp++
	if c.keysInApp == documentedKeysPerApp+1 {
		c.crowdedApps++
	}
	c.lastApp = app
}

// hasReadableProducts is true for a key that lacks only a mapping too, but not for one whose cells may hold anything.
func hasReadableProducts(key model.WantedKey) bool {
	if key.IsValid() {
		return true
	}
	switch key.Problem.Reason {
	case reason.MissingOwner, reason.TemplateFailed, reason.NameCollision, reason.DuplicateKey:
		return true
	}
	return false
}

// inventory has no nil list, so that its JSON has [] and not null.
func (c *inventoryCounter) inventory(scrubber scrub.Scrubber) *Inventory {
	products := []Tally{}
	for name, keys := range c.keysByProduct {
		products = append(products, Tally{Name: scrubber.Text(name), Keys: keys})
	}
	inventory := c.counts
	inventory.Products = largest(products, len(products))
	inventory.Owners = append([]Tally{}, largest(c.counts.Owners, maxOwnersListed)...)
	return &inventory
}

// largest sorts the tallies in place, and returns the first few.
func largest(tallies []Tally, most int) []Tally {
	slices.SortFunc(tallies, func(a, b Tally) int { return cmp.Or(b.Keys-a.Keys, cmp.Compare(a.Name, b.Name)) })
	return tallies[:min(len(tallies), most)]
}
