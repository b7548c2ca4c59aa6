package observe

import (
	"context"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Holders describes, for each of the owner's keys that another app holds, that app. Apigee
// holds a key once, so these cannot be created. With search, it asks the org where the survey leaves that open.
func (o *Owner) Holders(ctx context.Context, keys []model.WantedKey, search bool) (map[model.Fingerprint]string, error) {
	var holders map[model.Fingerprint]string
	for _, key := range keys {
		// A resumed job has searched for a saved key already.
		isOpen := !o.observer.listCoversWantedKeys && key.Saved.Found == model.NotLookedFor
		holder, err := o.observer.holder(ctx, o.ref, o.owner, key, search && isOpen)
		if err != nil {
			return nil, err
		}
		if holder == "" {
			continue
		}
		if holders == nil {
			holders = map[model.Fingerprint]string{}
		}
		holders[key.Fingerprint] = holder
	}
	return holders, nil
}

// SearchHolder describes the other app that holds a key which Apigee would not create in app. It is
// empty if none shows. The app may be nil.
func (o *Owner) SearchHolder(ctx context.Context, key model.WantedKey, app *apigee.App) (string, error) {
	// The owner may have been created since it was observed. Its app names its id.
	var owner apigee.Owner
	if app != nil {
		owner.DeveloperID = app.DeveloperID
	}
	return o.observer.holder(ctx, o.ref, &owner, key, true)
}

// holder looks in the survey, and with search in the org. owner is the key's wanted owner, or nil if the org lacks that.
func (o *Observer) holder(ctx context.Context, ref apigee.OwnerRef, owner *apigee.Owner, key model.WantedKey, search bool) (string, error) {
	isOtherApp := func(place listedPlace) bool {
		if owner == nil || place.app != key.App.Name {
			return true
		}
		ownID := idInList(ref, owner)
		return ownID != "" && place.owner != ownID
	}

	places, err := o.cache.placesOf(key.Fingerprint)
	if err != nil {
		return "", err
	}
	for _, place := range places {
		if isOtherApp(place) {
			return o.describe(ctx, place), nil
		}
	}
	if !search {
		return "", nil
	}

	app, err := o.org.Holder(ctx, key.Key)
	if app == nil {
		return "", err
	}
	if err := o.cache.addListedApp(*app); err != nil {
		return "", err
	}
	place := listedPlace{owner: idOf(app.DeveloperID, app.AppGroup), app: app.Name}
	if !isOtherApp(place) {
		return "", nil
	}
	return o.describe(ctx, place), nil
}

func (o *Observer) describe(ctx context.Context, place listedPlace) string {
	owner := string(place.owner)
	// An operator knows a developer by e-mail. Should the read fail, the id will do.
	if id, isDeveloper := strings.CutPrefix(owner, developerPrefix); isDeveloper && id != "" {
		developer, _ := o.org.Owner(ctx, apigee.OwnerRef{Kind: sources.Developer, Name: id})
		if developer != nil {
			owner = developer.Email
		}
	}
	return fmt.Sprintf("the app %q of %s", place.app, owner)
}
