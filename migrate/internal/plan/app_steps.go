package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

func (p *AppPlan) deleteLeftovers(leftovers []apigee.Key) {
	for _, key := range leftovers {
		p.App.AddStep(Step{Verb: DeleteGeneratedKey, Key: key})
		p.App.AddChange(result.OnApp, result.FieldGeneratedKey, "yes", "")
	}
}

// planAppCreation returns the app as the org has it, or will.
func (p *AppPlan) planAppCreation(in Input) apigee.App {
	if in.Observed.App != nil {
		return *in.Observed.App
	}
	app := apigee.App{CallbackURL: in.Want.App.CallbackURL, Attributes: in.Want.App.Attributes}
	p.App.AddStep(Step{Verb: CreateApp, App: app})
	// This step has no key yet. Apigee names it in its reply to the one before.
	p.App.AddStep(Step{Verb: DeleteGeneratedKey})

	p.App.AddChange(result.OnApp, result.FieldExists, "", "yes")
	if app.CallbackURL != "" {
		p.App.AddChange(result.OnApp, result.FieldCallback, "", app.CallbackURL)
	}
	p.App.addInitialAttributes(result.OnApp, app.Attributes)
	return app
}

func (p *AppPlan) revokeAppIfWanted(app *apigee.App, in Input) {
	if !in.Want.App.Revoked || app.Revoked() {
		return
	}
	step := Step{Verb: RevokeApp}
	if in.Observed.App != nil {
		step.Edits = []model.Edit{model.StatusEdit(model.StatusApproved, model.StatusRevoked)}
	}
	p.App.AddStep(step)
	p.App.AddChange(result.OnApp, result.FieldStatus, app.Status, model.StatusRevoked)
	app.Status = model.StatusRevoked
}

func (p *AppPlan) updateApp(before apigee.App, want sources.App) {
	after := before
	after.Attributes, _ = p.App.mergeAttributes(result.OnApp, before.Attributes, want.Attributes)
	edits := model.AttributeEdits(before.Attributes, after.Attributes)
	if want.CallbackURL != "" && want.CallbackURL != before.CallbackURL {
		p.App.AddChange(result.OnApp, result.FieldCallback, before.CallbackURL, want.CallbackURL)
		after.CallbackURL = want.CallbackURL
		edits = append(edits, model.Edit{Field: model.Callback, From: model.Plain(before.CallbackURL), To: model.Plain(after.CallbackURL)})
	}
	if len(edits) > 0 {
		p.App.AddStep(Step{Verb: UpdateApp, App: after, AppBefore: &before, Edits: edits})
	}
}

// holdAndReleaseApp keeps the app revoked while keys are updated whose own revocation the update would undo.
func (p *AppPlan) holdAndReleaseApp(in Input, parents parentState) {
	needsHold := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.needsAppHold })
	// An app that is on hold already takes the step again for new products, so that the journal names them all.
	isCovered := parents.isOnHold && p.isCoveredBy(in)
	if needsHold && !isCovered {
		p.App.AddStep(Step{Verb: HoldApp})
	}
	isOnHold := needsHold || parents.isOnHold
	if !isOnHold || in.Want.App.Revoked {
		p.EndsAppHold = true
		return
	}

	// The hold may be all that stops a key that an update approved and that this plan does not revoke again.
	anyInDoubt := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.inDoubt })
	if anyInDoubt || parents.staysOnHold {
		return
	}
	if keys := p.keysAsPlanned(); len(keys) > 0 {
		p.Closing.AddStep(Step{Verb: CheckApp, App: apigee.App{Keys: keys}})
	}
	p.Closing.AddStep(Step{Verb: ReleaseApp})
	p.Closing.AddStep(Step{Verb: CheckLifted})
	p.EndsAppHold = true
	if parents.isOnHold {
		p.App.AddChange(result.OnApp, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	}
}

// isCoveredBy reports whether the app's hold in the history names each key that has steps, with the products that they attach.
func (p *AppPlan) isCoveredBy(in Input) bool {
	for i, key := range p.Keys {
		products, isCovered := in.History.AppHold.Covered[in.Want.Keys[i].Fingerprint]
		namesAll := isCovered && model.ContainsAll(products, key.Attaching)
		if len(key.Steps) > 0 && !namesAll {
			return false
		}
	}
	return true
}
