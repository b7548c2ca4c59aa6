package history

import (
	"context"
	"fmt"
	"sync"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// A Scan is what one pass over the whole journal has found.
type Scan struct {
	// Unfinished are the apps that have work under way, or may still hold their generated key.
	Unfinished []UnfinishedApp
	// UpdateApproves holds the kinds of owner for which the update test has said yes.
	UpdateApproves []sources.OwnerKind

	// file holds the keys that the job has created. It is nil if there are none.
	file *scratch.File
}

// An UnfinishedApp has the masked form of each key that may be down or, under the app's hold, too open.
type UnfinishedApp struct {
	Ref  apigee.AppRef
	Keys map[model.Fingerprint]string
}

// Scan is a run's one pass over the whole journal, and nothing may be recorded
// during it. The journal keeps track of its unfinished apps from then on.
func (j *Journal) Scan(ctx context.Context, file *scratch.File) (*Scan, error) {
	if j.isEmpty.Load() {
		return &Scan{}, nil
	}
	if err := file.Script(createdKeysSchema); err != nil {
		return nil, err
	}
	scan := &Scan{file: file}
	sawAlias := false
	for group, err := range scratch.Group(decodeAll(j.store.Journal()), inSamePlace) {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		entries := Entries(group)
		sawAlias = sawAlias || HasAlias(entries[0].Place)
		if entries[0].Action == UpdateApproves {
			scan.UpdateApproves = append(scan.UpdateApproves, entries[0].Place.Owner.Kind)
		}
		if app := entries[0].Place; entries.isUnfinished() {
			j.unfinished.set(app, true)
			scan.Unfinished = append(scan.Unfinished, UnfinishedApp{Ref: app, Keys: entries.keysUnderWay()})
		}
		if err := scan.addCreatedKeys(entries); err != nil {
			return nil, err
		}
	}
	j.mayHaveAliases = sawAlias
	j.unfinished.markComplete()
	return scan, nil
}

// NameUnfinished finds the names behind the aliases of the scan's unfinished apps, in the source or else
// the org. A name whose key the source no longer has is added to the stage's Scrubber.
func (j *Journal) NameUnfinished(
	ctx context.Context, scan *Scan, staged *stage.Stage, client *apigee.Client, workers int,
) (err error) {
	names := newNames(j.redactor.Hasher)
	for _, app := range scan.Unfinished {
		names.add(app.Ref)
	}
	if len(names.places) == 0 {
		return nil
	}
	for name, err := range staged.Names() {
		if err != nil {
			return err
		}
		names.try(name)
	}
	staged.Scrubber, err = names.AskOrg(ctx, client, staged.Scrubber, workers)
	if err != nil {
		return err
	}

	for i, app := range scan.Unfinished {
		named, err := names.Resolve(app.Ref)
		if err != nil {
			return staged.Scrubber.Err(fmt.Errorf("cannot find an app that the job left unfinished: %w", err))
		}
		scan.Unfinished[i].Ref = named
		j.unfinished.set(app.Ref, false)
		j.unfinished.set(named, true)
	}
	return nil
}

// MayBeUnfinished is true for all apps until Scan has run, and then for the few that are.
func (j *Journal) MayBeUnfinished(app apigee.AppRef) bool { return j.unfinished.mayHave(app) }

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
