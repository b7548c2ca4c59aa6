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
	// EndsInactive is set if the source switches the owner off, and so does the plan or the org.
	EndsInactive bool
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
		if observed.IsShared {
			plan.Conflict = ownerIsShared
			return plan
		}
		step := Step{Verb: DeactivateOwner}
		if observed.Owner != nil {
			step.Edits = []model.Edit{model.StatusEdit(model.StatusActive, model.StatusInactive)}
		}
		plan.AddStep(step)
		owner.Status = model.StatusInactive
	}

	plan.EndsInactive = want.Inactive

	attributes, changed := plan.mergeAttributes(result.OnOwner, owner.Attributes, want.Attributes)
	if changed {
		edits := model.AttributeEdits(owner.Attributes, attributes)
		owner.Attributes = attributes
		plan.AddStep(Step{Verb: UpdateOwner, Owner: owner, Edits: edits})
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
