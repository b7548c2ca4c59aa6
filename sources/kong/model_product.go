package kong

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// settle readies the workspaces for their credentials, once they have all else.
func settle(workspaces []*workspace) {
	nameProducts(workspaces)
	for _, w := range workspaces {
		w.routing.assign(w.aclRules)
	}
}

// nameProducts keeps the groups of one name in several workspaces apart: as one product, each would open the routes of all.
func nameProducts(workspaces []*workspace) {
	uses := map[string]int{}
	for _, w := range workspaces {
		for group := range w.usedGroups {
			uses[group]++
		}
	}

	for _, w := range workspaces {
		for _, group := range slices.Sorted(maps.Keys(w.usedGroups)) {
			if uses[group] == 1 || w.name == defaultWorkspace {
				continue
			}
			product := w.name + "-" + group
			for uses[product] > 0 {
				product = w.name + "-" + product
			}
			uses[product] = 1
			w.productNames[group] = product
		}
	}
}

// grant gives the record the group's product.
func (w *workspace) grant(record *sources.Record, group string) {
	product, renamed := w.productNames[group]
	if renamed {
		adapter.Warn(record, reason.Renamed, "products",
			"Another workspace also has a group %q, so this one is the product %q. "+
				"If they are meant to be one, join them with --map-product.", group, product)
	} else {
		product = group
	}
	record.Products = append(record.Products, sources.Grant{Product: product, Status: sources.Approved})
}
