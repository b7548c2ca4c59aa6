package doctor

import (
	"context"
	"crypto/rand"
	"errors"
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
	maxTries    = 8
)

var (
	throwawayName = regexp.MustCompile(`^` + ownerPrefix + `[a-z2-7]{8}(@example\.com)?$`)
	bothKinds     = []sources.OwnerKind{sources.Developer, sources.AppGroup}
)

func randomWord() string { return strings.ToLower(rand.Text()[:8]) }

func throwawayOwners() map[sources.OwnerKind]apigee.OwnerRef {
	name := ownerPrefix + randomWord()
	return map[sources.OwnerKind]apigee.OwnerRef{
		sources.Developer: {Kind: sources.Developer, Name: name + "@example.com"},
		sources.AppGroup:  {Kind: sources.AppGroup, Name: name},
	}
}

// insist repeats a call, which must be safe to repeat, until its answer is clear.
func insist(ctx context.Context, call func() error) error {
	for try := 1; ; try++ {
		err := call()
		if try == maxTries || !errors.Is(err, rest.ErrUnclear) {
			return err
		}
		if err := rest.Sleep(ctx, rest.Backoff(try-1)); err != nil {
			return err
		}
	}
}

func createOwner(ctx context.Context, client *apigee.Client, ref apigee.OwnerRef) error {
	owner := apigee.Owner{FirstName: "keyhaul", LastName: "doctor", UserName: ref.Name, Attributes: apigee.Attributes{marker: "safe to delete"}}
	return insist(ctx, func() error {
		err := client.CreateOwner(ctx, ref, owner)
		if err != nil {
			if found, _ := client.Owner(ctx, ref); found != nil {
				return nil
			}
		}
		return err
	})
}

func deleteOwner(ctx context.Context, client *apigee.Client, ref apigee.OwnerRef) error {
	if err := insist(ctx, func() error { return client.DeleteOwner(ctx, ref) }); !rest.IsMissing(err) {
		return err
	}
	return nil
}

// remove deletes an owner with its apps and keys, and tells how that went.
func (r *Report) remove(ctx context.Context, client *apigee.Client, ref apigee.OwnerRef, id, whose string) {
	name := fmt.Sprintf("%s %s %s", whose, ref.Kind, ref.Name)
	if err := deleteOwner(ctx, client, ref); err != nil {
		r.add(Item{Section: cleanup, ID: id, Outcome: failed, Message: fmt.Sprintf("Could not delete %s: %v", name, err),
			Advice: "Run doctor --write again, or delete it in Apigee. Its keys open nothing."})
		return
	}
	r.add(Item{Section: cleanup, ID: id, Outcome: ok, Message: "Nothing is left of " + name + "."})
}

// removeLeftovers deletes the owners of runs that were killed.
func (r *Report) removeLeftovers(ctx context.Context, client *apigee.Client) error {
	isThrowaway := func(ref apigee.OwnerRef) bool { return throwawayName.MatchString(ref.Name) }
	var leftovers []apigee.OwnerRef
	for _, kind := range bothKinds {
		for page, err := range client.Owners(ctx, kind, isThrowaway) {
			if err != nil {
				return err
			}
			for _, owner := range page {
				if isThrowaway(owner.Ref(kind)) && owner.Attributes[marker] != "" {
					leftovers = append(leftovers, owner.Ref(kind))
				}
			}
		}
	}
	for _, ref := range leftovers {
		switch inUse, err := holdsOtherApps(ctx, client, ref); {
		case rest.IsMissing(err):
		case err != nil:
			return err
		case inUse:
			r.add(Item{Section: cleanup, ID: "leftover", Outcome: warning,
				Message: fmt.Sprintf("The %s %s is from an earlier run, but holds an app that doctor did not make, so it stays.", ref.Kind, ref.Name),
				Advice:  "Look at it in Apigee, and delete it there if nothing in it is needed."})
		default:
			r.remove(ctx, client, ref, "leftover", "an earlier run's")
		}
	}
	return nil
}

func holdsOtherApps(ctx context.Context, client *apigee.Client, ref apigee.OwnerRef) (bool, error) {
	for page, err := range client.AppsOf(ctx, ref) {
		if err != nil || slices.ContainsFunc(page, func(app apigee.App) bool { return !strings.HasPrefix(app.Name, appPrefix) }) {
			return true, err
		}
	}
	return false, nil
}
