package history

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// Scan is a run's one pass over the whole journal, and nothing may be recorded during it.
// It finds the unfinished apps, which the journal keeps track of from then on. It
// returns a warning if the job has created keys for which inSource is false.
func (j *Journal) Scan(ctx context.Context, inSource func(model.Fingerprint) (bool, error)) ([]sources.Problem, error) {
	if j.isEmpty.Load() {
		return nil, nil
	}
	dropped := droppedKeys{inSource: inSource}
	for entries, err := range scratch.Group(decodeAll(j.store.Journal()), inSamePlace) {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		j.unfinished.set(entries[0].Place, Entries(entries).isUnfinished())
		for _, entry := range entries {
			if err := dropped.consider(entry); err != nil {
				return nil, err
			}
		}
	}
	j.unfinished.markComplete()
	return dropped.warnings(), nil
}

// MayBeUnfinished is false for an app that is known to have no hold, replacement or
// throwaway key under way. That is so for nearly all apps, once Scan has run.
func (j *Journal) MayBeUnfinished(app apigee.AppRef) bool { return j.unfinished.mayHave(app) }

// UnfinishedApps lists the apps that have work under way, or that the job created
// and has put no key in. The list is whole once Scan has run.
func (j *Journal) UnfinishedApps() []apigee.AppRef { return j.unfinished.sorted() }

// An appSet is safe for concurrent use.
type appSet struct {
	mu   sync.Mutex
	apps map[apigee.AppRef]bool
	// isComplete is false while an app that is missing may belong in the set all the same.
	isComplete bool
}

func (s *appSet) set(app apigee.AppRef, isMember bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !isMember {
		delete(s.apps, app)
		return
	}
	if s.apps == nil {
		s.apps = map[apigee.AppRef]bool{}
	}
	s.apps[app] = true
}

func (s *appSet) markComplete() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isComplete = true
}

func (s *appSet) mayHave(app apigee.AppRef) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.isComplete || s.apps[app]
}

func (s *appSet) isSurelyEmpty() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.isComplete && len(s.apps) == 0
}

func (s *appSet) sorted() []apigee.AppRef {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Keys(s.apps), func(a, b apigee.AppRef) int {
		return cmp.Or(
			cmp.Compare(a.Owner.Name, b.Owner.Name),
			cmp.Compare(a.Owner.Kind, b.Owner.Kind),
			cmp.Compare(a.Name, b.Name),
		)
	})
}
