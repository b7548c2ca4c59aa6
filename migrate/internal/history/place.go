package history

import (
	"cmp"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// SetScrubber has the journal store an alias for a name in which the scrubber finds a secret. It comes before any Log.
func (j *Journal) SetScrubber(scrubber scrub.Scrubber) { j.redactor.Scrubber = scrubber }

// storedPlace gives a place as the journal names it. Which names hold a key changes with the source,
// but all entries of a place must stand together. So a place that has entries keeps their form.
func (j *Journal) storedPlace(place apigee.AppRef) (apigee.AppRef, error) {
	preferred := withNames(place, j.redactor.Name(place.Owner.Name), j.redactor.Name(place.Name))
	hasOneForm := preferred == place && !j.mayHaveAliases
	if hasOneForm || j.isEmpty.Load() {
		return preferred, nil
	}
	for _, owner := range j.formsOf(place.Owner.Name) {
		for _, app := range j.formsOf(place.Name) {
			form := withNames(place, owner, app)
			for _, err := range j.store.JournalAt(encodePlace(form)) {
				return form, err
			}
		}
	}
	return preferred, nil
}

func (j *Journal) formsOf(name string) []string {
	if name == "" || model.IsAlias(name) {
		return []string{name}
	}
	return []string{name, j.redactor.Hasher.Alias(name)}
}

// shownName is what a report is to give for a name that is stored as an alias. For any other it is empty.
func (j *Journal) shownName(name, stored string) string {
	switch {
	case !model.IsAlias(stored):
		return ""
	case j.redactor.Scrubber.Finds(name):
		return j.redactor.Scrubber.Text(name)
	}
	return scrub.Blank
}

// ShownPlace is the entry's place as a report may give it.
func (e Entry) ShownPlace() apigee.AppRef {
	return withNames(e.Place, cmp.Or(e.ShownOwner, e.Place.Owner.Name), cmp.Or(e.ShownApp, e.Place.Name))
}

// HasAlias reports whether the place's owner or app is not known by its name.
func HasAlias(place apigee.AppRef) bool {
	return model.IsAlias(place.Owner.Name) || model.IsAlias(place.Name)
}

func withNames(place apigee.AppRef, owner, app string) apigee.AppRef {
	return apigee.AppRef{Owner: apigee.OwnerRef{Kind: place.Owner.Kind, Name: owner}, Name: app}
}
