// Package observe reads the org. In go the staged source and a client that can
// only read; out come each owner and app as the org has it, and who else holds a key.
//
// A survey reads in bulk first. An answer comes from it where it proves that answer,
// and otherwise from a call. So nothing depends on the survey but the number of calls.
package observe

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// A Reader is the part of apigee.Client that changes nothing.
type Reader interface {
	Now() time.Time
	Owner(ctx context.Context, ref apigee.OwnerRef) (*apigee.Owner, error)
	Owners(ctx context.Context, kind sources.OwnerKind, wanted func(apigee.OwnerRef) bool) apigee.Pages[apigee.Owner]
	App(ctx context.Context, ref apigee.AppRef) (*apigee.App, error)
	AppsOf(ctx context.Context, owner apigee.OwnerRef) apigee.Pages[apigee.App]
	Apps(ctx context.Context, view apigee.View) apigee.Pages[apigee.App]
	Holder(ctx context.Context, key sources.Secret) (*apigee.App, error)
	Product(ctx context.Context, name string) (*apigee.Product, error)
	Products(ctx context.Context) apigee.Pages[apigee.Product]
}

// An Observer answers for one pass over the source. Once Survey has returned, it is safe for concurrent use.
type Observer struct {
	org    Reader
	stage  *stage.Stage
	hasher model.Hasher
	cache  cache

	// listedAllOwners says, for a kind of owner, that one which the cache lacks does not exist.
	listedAllOwners map[sources.OwnerKind]*atomic.Bool
	// absentOwners holds the few that were read one by one and do not exist.
	absentOwners sync.Map
	// listCoversWantedKeys says that a search of the org would find no wanted key that the cache lacks.
	listCoversWantedKeys bool
	// hasAllLiveKeys says that the cache has every approved key of every approved app. See Expire.
	hasAllLiveKeys bool
	// listWasCutShort is set if the org-wide list was too long for its budget, or is not to be had.
	listWasCutShort bool
}

// New returns an Observer that keeps what it reads in file. Its Survey takes the place of any earlier one there.
func New(org Reader, staged *stage.Stage, file *scratch.File, hasher model.Hasher) *Observer {
	return &Observer{
		org:             org,
		stage:           staged,
		hasher:          hasher,
		cache:           cache{file: file, hasher: hasher},
		listedAllOwners: map[sources.OwnerKind]*atomic.Bool{sources.Developer: {}, sources.AppGroup: {}},
	}
}

// Expire is called before the first write, which may come hours after the survey.
// From then on, whether an owner is shared is asked of the org.
func (o *Observer) Expire() { o.hasAllLiveKeys = false }

// An ownerID is how the org-wide list names an app's owner. It reads well in a message.
type ownerID string

const developerPrefix = "developer "

func idOf(developerID, appGroup string) ownerID {
	if appGroup != "" {
		return ownerID(fmt.Sprintf("AppGroup %q", appGroup))
	}
	return ownerID(developerPrefix + developerID)
}

// idInList is empty for a developer whose id is not known. The owner may be nil.
func idInList(ref apigee.OwnerRef, owner *apigee.Owner) ownerID {
	switch {
	case ref.Kind == sources.AppGroup:
		return idOf("", ref.Name)
	case owner == nil || owner.DeveloperID == "":
		return ""
	}
	return idOf(owner.DeveloperID, "")
}
