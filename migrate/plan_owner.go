package migrate

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// An ownerPlan runs once, and only if one of the owner's apps needs it.
type ownerPlan struct {
	task
	// conflict stops every key of the owner.
	conflict *sources.Problem
}

func planOwner(want sources.Owner, seen seenOwner) (plan ownerPlan) {
	var owner apigee.Owner
	if seen.owner != nil {
		owner = *seen.owner
	} else {
		owner = newOwner(want)
		plan.steps = append(plan.steps, step{verb: createOwner, owner: owner})
		plan.change(OnOwner, fieldExists, "", "yes")
		plan.mergeAttributes(OnOwner, nil, want.Attributes)
	}
	switch {
	case owner.Inactive() && !want.Inactive:
		plan.change(OnOwner, fieldStatus, statusInactive, statusActive)
		plan.conflict = &sources.Problem{Reason: reason.OffInOrg, Field: "owner_status",
			Message: "The owner is inactive in the org and active in the source. Activate it in Apigee if that is right, or mark it inactive in the source."}
		return plan
	case !owner.Inactive() && want.Inactive:
		plan.change(OnOwner, fieldStatus, owner.Status, statusInactive)
		if seen.shared {
			plan.conflict = &sources.Problem{Reason: reason.HoldsOtherKeys, Field: "owner_status",
				Message: "The owner is inactive in the source, but in the org it holds keys that the source lacks, and deactivating it would stop them. Deactivate it in Apigee, or mark it active in the source and revoke its keys there."}
			return plan
		}
		owner.Status = statusInactive
		plan.steps = append(plan.steps, step{verb: deactivateOwner})
	}
	var changed bool
	if owner.Attributes, changed = plan.mergeAttributes(OnOwner, owner.Attributes, want.Attributes); changed {
		plan.steps = append(plan.steps, step{verb: updateOwner, owner: owner})
	}
	return plan
}

// newOwner fills in the names that Apigee demands of a developer.
func newOwner(want sources.Owner) apigee.Owner {
	owner := apigee.Owner{Attributes: want.Attributes}
	if want.Kind == sources.Developer {
		mailbox, _, _ := strings.Cut(want.Name, "@")
		person, _, _ := strings.Cut(mailbox, "+")
		first, last, _ := strings.Cut(person, ".")
		owner.FirstName = cmp.Or(want.FirstName, first, mailbox)
		owner.LastName = cmp.Or(want.LastName, last, first, mailbox)
		owner.UserName = cmp.Or(want.UserName, want.Name)
	}
	return owner
}

// mergeAttributes lays the source's attributes over the org's, which Apigee would otherwise drop.
func (t *task) mergeAttributes(on Level, have apigee.Attributes, want map[string]string) (merged apigee.Attributes, changed bool) {
	if len(want) == 0 {
		return have, false
	}
	merged = make(apigee.Attributes, len(have)+len(want))
	maps.Copy(merged, have)
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if have[name] != want[name] {
			t.change(on, fieldAttr+name, have[name], want[name])
			merged[name], changed = want[name], true
		}
	}
	return merged, changed
}
