package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Names finds the names behind the aliases of some places, by trying each name that the source or the org has.
type Names struct {
	hasher model.Hasher
	places []apigee.AppRef

	mu sync.Mutex
	// byAlias has every alias of the places. Its name is empty until that is found.
	byAlias map[string]string
	// failures holds the errors of lists: of an owner's apps or, under no name, of the owners of a kind.
	failures map[apigee.OwnerRef]error
}

func newNames(hasher model.Hasher) *Names {
	return &Names{hasher: hasher, byAlias: map[string]string{}, failures: map[apigee.OwnerRef]error{}}
}

func (n *Names) add(place apigee.AppRef) {
	if !HasAlias(place) {
		return
	}
	n.places = append(n.places, place)
	for _, name := range []string{place.Owner.Name, place.Name} {
		if model.IsAlias(name) {
			n.byAlias[name] = ""
		}
	}
}

// try keeps a name that one of the aliases stands for, and reports whether it is one.
func (n *Names) try(name string) bool {
	alias := n.hasher.Alias(name)
	n.mu.Lock()
	defer n.mu.Unlock()
	_, isWanted := n.byAlias[alias]
	if isWanted {
		n.byAlias[alias] = name
	}
	return isWanted
}

// Resolve gives a place its names. One that is still an alias is that of something which
// the org does not have. If a list has failed, so that this is not known, it is an error.
func (n *Names) Resolve(stored apigee.AppRef) (apigee.AppRef, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	owner := cmp.Or(n.byAlias[stored.Owner.Name], stored.Owner.Name)
	place := withNames(stored, owner, cmp.Or(n.byAlias[stored.Name], stored.Name))

	var err error
	if model.IsAlias(owner) {
		err = n.failures[apigee.OwnerRef{Kind: place.Owner.Kind}]
	}
	if err == nil && model.IsAlias(place.Name) {
		err = n.failures[place.Owner]
	}
	if err != nil {
		return place, fmt.Errorf("the checkpoint does not keep a name that holds a key, and the org did not list it: %w", err)
	}
	return place, nil
}

// AskOrg lists what may have the names that are still missing. It returns scrubber,
// with each name added in which that finds no secret, and leaves the client with the same.
func (n *Names) AskOrg(
	ctx context.Context, client *apigee.Client, scrubber scrub.Scrubber, workers int,
) (scrub.Scrubber, error) {
	// A list may take a read of each thing in it, whose path has the name before the list gives it.
	client.SetScrubber(func(text string) string { return scrubber.Text(n.scrubPath(text)) })
	err := n.askForOwners(ctx, client)
	if err == nil {
		err = n.askForApps(ctx, client, workers)
	}

	var unknown []sources.Secret
	for _, name := range n.byAlias {
		if !scrubber.Finds(name) {
			unknown = append(unknown, sources.NewSecret(name))
		}
	}
	widened := scrubber.With(unknown...)
	client.SetScrubber(widened.Text)
	return widened, widened.Err(err)
}

func (n *Names) scrubPath(path string) string {
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if n.try(segment) {
			segments[i] = scrub.Blank
		}
	}
	return strings.Join(segments, "/")
}

func (n *Names) askForOwners(ctx context.Context, client *apigee.Client) error {
	for _, kind := range []sources.OwnerKind{sources.Developer, sources.AppGroup} {
		isMissing := func(stored apigee.AppRef) bool {
			place, _ := n.Resolve(stored)
			return place.Owner.Kind == kind && model.IsAlias(place.Owner.Name)
		}
		if !slices.ContainsFunc(n.places, isMissing) {
			continue
		}
		needsDetails := func(apigee.OwnerRef) bool { return false }
		err := client.Owners(ctx, kind, needsDetails).ForEach(func(owner apigee.Owner) error {
			// A job has e-mails in lower case.
			n.try(owner.Ref(kind).Name)
			n.try(strings.ToLower(owner.Ref(kind).Name))
			return nil
		})
		if err := n.noteFailure(apigee.OwnerRef{Kind: kind}, err); err != nil {
			return err
		}
	}
	return nil
}

func (n *Names) askForApps(ctx context.Context, client *apigee.Client, workers int) error {
	owners := map[apigee.OwnerRef]bool{}
	for _, stored := range n.places {
		place, err := n.Resolve(stored)
		if err == nil && model.IsAlias(place.Name) {
			owners[place.Owner] = true
		}
	}

	tryAllApps := sync.OnceValue(func() error { return ForEachApp(ctx, client, n.tryApp) })
	lists, listsCtx := errgroup.WithContext(ctx)
	lists.SetLimit(workers)
	for owner := range owners {
		lists.Go(func() error {
			exists, err := n.tryAppsOf(listsCtx, client, owner)
			// A developer who changes e-mail takes its apps along.
			if !exists && owner.Kind == sources.Developer {
				err = tryAllApps()
			}
			return n.noteFailure(owner, err)
		})
	}
	return lists.Wait()
}

func (n *Names) tryAppsOf(ctx context.Context, client *apigee.Client, owner apigee.OwnerRef) (mayExist bool, err error) {
	if model.IsAlias(owner.Name) {
		return false, nil
	}
	err = client.AppsOf(ctx, owner).ForEach(n.tryApp)
	return !rest.IsMissing(err), rest.IgnoreMissing(err)
}

// ForEachApp goes over the whole org, in search of the apps of a developer who is not there under the journal's e-mail.
func ForEachApp(ctx context.Context, client *apigee.Client, do func(apigee.App) error) error {
	err := client.AppsInAllViews(ctx).ForEach(do)
	if errors.Is(err, apigee.ErrNoAppList) {
		return fmt.Errorf("its developer is gone or has another e-mail, and %w: %w", err, rest.ErrUnclear)
	}
	return err
}

func (n *Names) tryApp(app apigee.App) error {
	n.try(app.Name)
	return nil
}

// noteFailure keeps a list's item error for Resolve, and returns any other.
func (n *Names) noteFailure(list apigee.OwnerRef, err error) error {
	if !apigee.IsItemError(err) {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.failures[list] = err
	return nil
}
