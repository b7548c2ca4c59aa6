package execute

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// updateKey sends an update once it is known not to open a revoked key, and checks the result against the plan.
func (r *appRun) updateKey(step plan.Step, key int) error {
	if step.TestFirst {
		if err := r.testOnOwnKey(step.Key, key); err != nil {
			return err
		}
	}
	// The plan is from before this was known, here or by another worker.
	if step.Key.Revoked() && r.updates.Approves() {
		return errSurprise
	}

	reply, err := r.send(step)
	if err != nil {
		return err
	}
	if !reply.Key.Key.IsZero() {
		return r.checkUpdate(step, reply.Key)
	}

	// The reply is empty. That will do, unless only the product's own setting keeps it from being open.
	isPending := func(product string) bool { return step.Key.Grant(product) == sources.Pending }
	if !slices.ContainsFunc(step.Products, isPending) {
		return nil
	}
	updated, err := r.executor.Client.Key(r.ctx(), r.want.Ref, step.Key.Key)
	if err != nil {
		return err
	}
	if updated == nil {
		return errSurprise
	}
	return r.checkUpdate(step, *updated)
}

// checkUpdate learns from an update that did not end as planned, so that the next plan is a better one.
func (r *appRun) checkUpdate(step plan.Step, updated apigee.Key) error {
	if step.Key.Revoked() && !updated.Revoked() {
		r.updates.approves.Store(true)
	}
	for _, product := range step.Products {
		if step.Key.Grant(product) == sources.Pending && updated.Grant(product) == sources.Approved {
			r.executor.Catalog.MarkSelfApproving(product)
		}
	}

	productDiffers := func(planned apigee.Grant) bool { return updated.Grant(planned.Product) != planned.Status }
	if slices.ContainsFunc(step.Key.Products, productDiffers) {
		// A rollback must not take the status that the org gave a product for someone's later edit.
		return cmp.Or(r.log.UnconfirmLastChange(step.Key.Key), errSurprise)
	}
	if updated.Revoked() != step.Key.Revoked() {
		return errSurprise
	}
	return nil
}

// testOnOwnKey makes the update test on the key with this index, which is about to be updated to planned.
func (r *appRun) testOnOwnKey(planned apigee.Key, key int) error {
	// The test must change nothing, since the journal has no edit for it.
	unchanged := planned
	if have := r.lastPlan.Keys[key].Observed; have != nil && !r.deleted[key] {
		unchanged.Attributes = have.Attributes
	}
	isApproved, err := r.updates.testOnKey(r.ctx(), r.updateTest(), unchanged)
	if err != nil || !isApproved {
		return err
	}
	return r.forgetHold(r.want.Keys[key].Fingerprint)
}

// testOnThrowawayKey makes the update test, if a batch rests on its answer being no.
func (r *appRun) testOnThrowawayKey(batch plan.Batch) error {
	isUpdate := plan.Task{Steps: batch.Steps}.Has(plan.UpdateKey)
	if !isUpdate || !r.lastPlan.Keys[batch.Key].NeedsThrowawayTest(r.want) {
		return nil
	}
	if err := r.updates.TestOnThrowawayKey(r.ctx(), r.updateTest(), r.log, r.tries); err != nil {
		return err
	}
	if r.updates.Approves() {
		return errSurprise
	}
	return nil
}
