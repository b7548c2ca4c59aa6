package doctor

import (
	"context"
	"crypto/rand"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// A throwaway owner is known by its name and by an attribute, and its apps by theirs.
const (
	ownerPrefix = "keyhaul-doctor-"
	marker      = "keyhaul-doctor"
	appPrefix   = "trial-"
)

var throwawayName = regexp.MustCompile(`^` + ownerPrefix + `[a-z2-7]{8}(@example\.com)?$`)

func hasThrowawayName(ref apigee.OwnerRef) bool { return throwawayName.MatchString(ref.Name) }

func randomWord() string { return strings.ToLower(rand.Text()[:8]) }

// throwawayOwners are the developer and the AppGroup of one run.
type throwawayOwners struct {
	client *apigee.Client
	report *Report
	name   string
	// mayExist lists those whose creation was sent, whatever the reply.
	mayExist []apigee.OwnerRef
}

func newThrowawayOwners(client *apigee.Client, report *Report) *throwawayOwners {
	return &throwawayOwners{client: client, report: report, name: ownerPrefix + randomWord()}
}

func (o *throwawayOwners) ref(kind sources.OwnerKind) apigee.OwnerRef {
	if kind == sources.Developer {
		return apigee.OwnerRef{Kind: kind, Name: o.name + "@example.com"}
	}
	return apigee.OwnerRef{Kind: kind, Name: o.name}
}

// create clears away the owners of earlier runs, and creates this run's.
func (o *throwawayOwners) create(ctx context.Context) error {
	if err := o.deleteLeftovers(ctx); err != nil {
		return err
	}
	for _, kind := range bothKinds {
		ref := o.ref(kind)
		// Deleting what is not there yet shows that it can be deleted afterwards.
		if err := o.delete(ctx, ref); err != nil {
			return err
		}
		o.mayExist = append(o.mayExist, ref)
		if err := o.createOne(ctx, ref); err != nil {
			return err
		}
	}
	return nil
}

func (o *throwawayOwners) createOne(ctx context.Context, ref apigee.OwnerRef) error {
	owner := apigee.Owner{
		FirstName:  "keyhaul",
		LastName:   "doctor",
		UserName:   ref.Name,
		Attributes: apigee.Attributes{marker: "safe to delete"},
	}
	return retry(ctx, o.client, func() error {
		err := o.client.CreateOwner(ctx, ref, owner)
		if err == nil {
			return nil
		}
		// The name is random, so an owner that has it comes from this try or an earlier one.
		found, _ := o.client.Owner(ctx, ref)
		if found != nil {
			return nil
		}
		return err
	})
}

func (o *throwawayOwners) deleteAll(ctx context.Context) {
	for _, ref := range slices.Backward(o.mayExist) {
		o.deleteAndReport(ctx, ref, "throwaway-"+string(ref.Kind), "this run's")
	}
}

// delete takes the owner's apps and keys with it.
func (o *throwawayOwners) delete(ctx context.Context, ref apigee.OwnerRef) error {
	return rest.IgnoreMissing(retry(ctx, o.client, func() error { return o.client.DeleteOwner(ctx, ref) }))
}

func (o *throwawayOwners) deleteAndReport(ctx context.Context, ref apigee.OwnerRef, id, whose string) {
	name := fmt.Sprintf("%s %s %s", whose, ref.Kind, ref.Name)
	if err := o.delete(ctx, ref); err != nil {
		o.report.add(Item{
			Section: cleanup,
			ID:      id,
			Outcome: failed,
			Message: fmt.Sprintf("Could not delete %s: %v", name, err),
			Advice:  "Run doctor --write again, or delete it in Apigee. Its keys open nothing.",
		})
		return
	}
	o.report.add(Item{Section: cleanup, ID: id, Outcome: ok, Message: "Nothing is left of " + name + "."})
}

// deleteLeftovers deletes the owners of runs that were killed.
func (o *throwawayOwners) deleteLeftovers(ctx context.Context) error {
	leftovers, err := o.findLeftovers(ctx)
	if err != nil {
		return err
	}
	for _, ref := range leftovers {
		inUse, err := o.hasOtherApps(ctx, ref)
		switch {
		case rest.IsMissing(err):
		// It has gone since it was listed.
		case err != nil:
			return err
		case inUse:
			o.report.add(Item{
				Section: cleanup,
				ID:      "leftover",
				Outcome: warning,
				Message: fmt.Sprintf("The %s %s is from an earlier run, "+
					"but holds an app that doctor did not make, so it stays.", ref.Kind, ref.Name),
				Advice: "Look at it in Apigee, and delete it there if nothing in it is needed.",
			})
		default:
			o.deleteAndReport(ctx, ref, "leftover", "an earlier run's")
		}
	}
	return nil
}

func (o *throwawayOwners) findLeftovers(ctx context.Context) ([]apigee.OwnerRef, error) {
	var leftovers []apigee.OwnerRef
	for _, kind := range bothKinds {
		for page, err := range o.client.Owners(ctx, kind, hasThrowawayName) {
			if err != nil {
				return nil, err
			}
			for _, owner := range page {
				ref := owner.Ref(kind)
				if hasThrowawayName(ref) && owner.Attributes[marker] != "" {
					leftovers = append(leftovers, ref)
				}
			}
		}
	}
	return leftovers, nil
}

// hasOtherApps reports whether the owner has an app that doctor did not make.
func (o *throwawayOwners) hasOtherApps(ctx context.Context, ref apigee.OwnerRef) (bool, error) {
	for page, err := range o.client.AppsOf(ctx, ref) {
		if err != nil {
			return false, err
		}
		for _, app := range page {
			if !strings.HasPrefix(app.Name, appPrefix) {
				return true, nil
			}
		}
	}
	return false, nil
}
