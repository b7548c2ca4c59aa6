package azuredata

import (
	"cmp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A Directory holds what subscriptions refer to. Users and products are added
// first, then every subscription is noted, and then each is sent.
type Directory struct {
	// HasUsers says that the users were listed, so that a missing one is a fault.
	HasUsers bool
	// Advice says how to get the keys of a subscription that comes without.
	Advice string

	// known is by place without the service, which an entry may leave unsaid.
	known map[place][]Resource
	// titles counts the products that have each display name.
	titles map[string]int
	names  adapter.Names

	allAccess, ownersByID, productsByID, apiScoped int
}

func (p place) key() place {
	return place{workspace: p.workspace, kind: p.kind, name: strings.ToLower(p.name)}
}

// Add enters a user or a product.
func (d *Directory) Add(r Resource) {
	if d.known == nil {
		d.known, d.titles = map[place][]Resource{}, map[string]int{}
	}
	if _, repeated := d.find(r.place()); repeated {
		return
	}
	d.known[r.place().key()] = append(d.known[r.place().key()], r)
	if r.Kind == Products {
		d.titles[string(r.DisplayName)]++
	}
}

func (d *Directory) find(p place) (Resource, bool) {
	for _, r := range d.known[p.key()] {
		if service := r.place().service; service == p.service || service == "" || p.service == "" {
			return r, true
		}
	}
	return Resource{}, false
}

// Note enters a subscription's name.
func (d *Directory) Note(s Resource) {
	if !s.IsAllAccess() {
		d.names.Note(d.claim(s))
	}
}

func (d *Directory) claim(s Resource) adapter.Claim {
	claim := adapter.Claim{Name: cmp.Or(strings.TrimSpace(string(s.DisplayName)), s.Name), ID: s.Name, Created: s.created()}
	// Apps without a named owner may all land under one, by --owner.
	if owner, _ := d.owner(s); owner.Name != "" {
		claim.Scope = owner.ID
	}
	return claim
}

// Finish tells what concerns the subscriptions as a whole.
func (d *Directory) Finish(sink sources.Sink) {
	adapter.WarnCount(sink, d.allAccess, "subscription", reason.OtherCredentials,
		"Left out: %s with access to the whole service. Such a key is an operator's.")
	adapter.WarnCount(sink, d.ownersByID, "subscription", reason.DoubtfulSource,
		"The owner of %s is known only by id, so a blocked user's keys would arrive live. Save the service's users as users.json beside the file, or read azure:RESOURCE_ID.")
	adapter.WarnCount(sink, d.productsByID, "subscription", reason.Reinterpreted,
		"The product of %s goes by its id. For names, save the service's products as products.json beside the file.")
	adapter.WarnCount(sink, d.apiScoped, "subscription", reason.Reinterpreted,
		"The scope of %s is one API or all APIs, which becomes the product api-ID or all-apis. Create it, or pass --map-product.")
}
