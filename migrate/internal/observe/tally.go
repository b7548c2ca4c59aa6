package observe

import (
	"context"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// A Tally is a Reader that notes what the org's listings were like, which tells what a later pass will cost.
type Tally struct {
	Reader

	owners               map[sources.OwnerKind]*ownerTally
	liveApps, otherViews listTally
}

type ownerTally struct {
	listTally
	singleReads atomic.Int64
	anyBare     atomic.Bool
}

type listTally struct {
	// calls counts the one that finds the end, too.
	calls, shown atomic.Int64
	// pageSize is that of a page that had another after it, or zero.
	pageSize atomic.Int64
	// ended is set if the listing was read to its end.
	ended atomic.Bool
}

// NewTally returns a Tally that passes all calls on to org.
func NewTally(org Reader) *Tally {
	return &Tally{Reader: org, owners: map[sources.OwnerKind]*ownerTally{sources.Developer: {}, sources.AppGroup: {}}}
}

// Owner implements Reader.
func (t *Tally) Owner(ctx context.Context, ref apigee.OwnerRef) (*apigee.Owner, error) {
	t.owners[ref.Kind].singleReads.Add(1)
	return t.Reader.Owner(ctx, ref)
}

// Owners implements Reader.
func (t *Tally) Owners(
	ctx context.Context, kind sources.OwnerKind, wanted func(apigee.OwnerRef) bool,
) apigee.Pages[apigee.Owner] {
	tally := t.owners[kind]
	// This is asked only about an owner that came bare.
	noteBare := func(ref apigee.OwnerRef) bool {
		tally.anyBare.Store(true)
		return wanted(ref)
	}
	return tallied(t.Reader.Owners(ctx, kind, noteBare), &tally.listTally, callsToEndList(kind))
}

// Apps implements Reader.
func (t *Tally) Apps(ctx context.Context, view apigee.View) apigee.Pages[apigee.App] {
	tally := &t.otherViews
	if view == apigee.Views[0] {
		tally = &t.liveApps
	}
	return tallied(t.Reader.Apps(ctx, view), tally, callsToEndAppList)
}

func tallied[T any](pages apigee.Pages[T], tally *listTally, callsToEnd int) apigee.Pages[T] {
	return func(yield func([]T, error) bool) {
		lastSize := 0
		for page, err := range pages {
			tally.calls.Add(1)
			tally.shown.Add(int64(len(page)))
			tally.pageSize.Store(int64(lastSize))
			lastSize = len(page)
			if !yield(page, err) {
				return
			}
		}
		tally.calls.Add(int64(callsToEnd))
		tally.ended.Store(true)
	}
}
