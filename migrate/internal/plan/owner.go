package plan

import (
	"cmp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// An OwnerPlan runs once, and only if one of the owner's apps needs it.
type OwnerPlan struct {
	Task
	// Conflict blocks every key of the owner.
	Conflict *sources.Problem
}

// ForOwner plans for a developer or an AppGroup.
func ForOwner(want sources.Owner, observed model.ObservedOwner) OwnerPlan {
	var plan OwnerPlan
	var owner apigee.Owner
	if observed.Owner != nil {
		owner = *observed.Owner
	} else {
		owner = newOwner(want)
		plan.AddStep(Step{Verb: CreateOwner, Owner: owner})
		plan.AddChange(result.OnOwner, result.FieldExists, "", "yes")
		plan.addInitialAttributes(result.OnOwner, want.Attributes)
	}

	switch {
	case owner.Inactive() && !want.Inactive:
		plan.AddChange(result.OnOwner, result.FieldStatus, model.StatusInactive, model.StatusActive)
		plan.Conflict = ownerInactiveInOrg
		return plan
	case !owner.Inactive() && want.Inactive:
		plan.AddChange(result.OnOwner, result.FieldStatus, owner.Status, model.StatusInactive)
		if observed.HasKeysNotInSource {
			plan.Conflict = ownerIsShared
			return plan
		}
		plan.AddStep(Step{Verb: DeactivateOwner})
		owner.Status = model.StatusInactive
	}

	attributes, changed := plan.mergeAttributes(result.OnOwner, owner.Attributes, want.Attributes)
	if changed {
		owner.Attributes = attributes
		plan.AddStep(Step{Verb: UpdateOwner, Owner: owner})
	}
	return plan
}

// newOwner fills in the names that Apigee demands of a developer, from the e-mail if the source has none.
func newOwner(want sources.Owner) apigee.Owner {
	owner := apigee.Owner{Attributes: want.Attributes}
	if want.Kind != sources.Developer {
		return owner
	}
	mailbox, _, _ := strings.Cut(want.Name, "@")
	person, _, _ := strings.Cut(mailbox, "+")
	first, last, _ := strings.Cut(person, ".")
	owner.FirstName = cmp.Or(want.FirstName, first, mailbox)
	owner.LastName = cmp.Or(want.LastName, last, first, mailbox)
	owner.UserName = cmp.Or(want.UserName, want.Name)
	return owner
}
