package sample

import (
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// Access lists what the owners' keys open at present.
func Access(owners []sim.Owner) map[sim.Access]bool {
	open := map[sim.Access]bool{}
	for _, owner := range owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				if !isLive(owner, app, key) {
					continue
				}
				for _, grant := range key.Products {
					if isApproved(grant) {
						open[sim.Access{Key: key.Key, Product: grant.Product}] = true
					}
				}
			}
		}
	}
	return open
}

func isLive(owner sim.Owner, app sim.App, key sim.Key) bool {
	switchedOff := owner.Status == sim.Inactive || app.Status == sim.Revoked || key.Status == sim.Revoked
	unexpired := key.ExpiresAt.IsZero() || key.ExpiresAt.After(time.Now())
	return !switchedOff && unexpired
}

func isApproved(grant sim.Grant) bool { return grant.Status == sim.Approved || grant.Status == "" }
