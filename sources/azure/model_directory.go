package azure

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var userStates = []string{"active", "blocked", "pending", "deleted"}

// A directory holds what subscriptions refer to. Users and products are added
// first, then every subscription is noted, and then each is sent.
type directory struct {
	// usersListed makes a subscription whose user is missing a problem.
	usersListed bool
	// missingKeyAdvice says how to get the keys of a subscription that comes without.
	missingKeyAdvice string
	// missingUsersAdvice says what to do if the users are not listed.
	missingUsersAdvice string

	// resources are the users and products, by location.lookupKey.
	resources map[location][]resource
	// productsTitled counts the products that have each display name.
	productsTitled map[string]int
	appNames       adapter.Names
	// owners are the users who have a subscription.
	owners map[location]bool

	// counts are of subscriptions, for warnOfTotals.
	counts struct{ allAccess, ownerByID, productByID, apiScoped int }
}

func newDirectory(missingKeyAdvice string) *directory {
	return &directory{
		missingKeyAdvice:   missingKeyAdvice,
		missingUsersAdvice: "Save the service's users as users.json beside the file, or read azure:RESOURCE_ID.",
		owners:             map[location]bool{},
		resources:          map[location][]resource{},
		productsTitled:     map[string]int{},
	}
}

// add takes in a user or a product, once, and ignores any other resource.
func (d *directory) add(r resource) {
	if r.kind != kindUsers && r.kind != kindProducts {
		return
	}
	loc := r.location()
	if _, repeated := d.find(loc); repeated {
		return
	}

	key := loc.lookupKey()
	d.resources[key] = append(d.resources[key], r)
	if r.kind == kindUsers {
		d.usersListed = true
	} else {
		d.productsTitled[string(r.DisplayName)]++
	}
}

func (d *directory) find(loc location) (resource, bool) {
	for _, r := range d.resources[loc.lookupKey()] {
		if r.location().mayShareService(loc) {
			return r, true
		}
	}
	return resource{}, false
}

// note records that a subscription's user has one, and the name that its app asks for.
func (d *directory) note(sub resource) {
	if sub.isAllAccess() {
		return
	}
	d.appNames.Note(d.claim(sub))
	if user, found := d.find(sub.ownerLocation()); found {
		d.owners[user.location()] = true
	}
}

func (d *directory) claim(sub resource) adapter.Claim {
	claim := adapter.Claim{
		Name:    cmp.Or(strings.TrimSpace(string(sub.DisplayName)), sub.name),
		ID:      sub.name,
		Created: sub.created(),
	}
	// Apps without a named owner may all land under one, by --owner, so they share a scope.
	owner, _ := d.owner(sub)
	if owner.Name != "" {
		claim.Scope = owner.ID
	}
	return claim
}

// owner returns the subscription's user. It has only an ID if the users were not listed.
func (d *directory) owner(sub resource) (sources.Owner, *sources.Problem) {
	if sub.OwnerID == "" {
		return sources.Owner{}, nil
	}
	loc := sub.ownerLocation()
	if loc.kind != kindUsers || loc.name == "" {
		return sources.Owner{}, adapter.Problem(reason.InvalidOwner, "ownerId",
			"The ownerId does not end in /users/ID. Export the subscription again.")
	}
	owner := sources.Owner{ID: path.Join(loc.service, "users", strings.ToLower(loc.name))}
	if !d.usersListed {
		return owner, nil
	}

	user, found := d.find(loc)
	if !found {
		return owner, adapter.Problem(reason.MissingOwner, "ownerId",
			"The user %q is not among the service's users, so it may be blocked or deleted. List the users again.", loc.name)
	}
	if user.decodeErr != nil || !slices.Contains(userStates, user.state()) {
		return owner, adapter.Problem(reason.InvalidOwner, "ownerId",
			"The entry of the user %q is damaged or has no known state. List the users again.", loc.name)
	}
	owner.Name = cmp.Or(string(user.Email), "user-"+loc.name)
	owner.FirstName = string(user.FirstName)
	owner.LastName = string(user.LastName)
	owner.Inactive = user.state() != "active"
	return owner, nil
}

// product names the API product for the subscription's scope.
func (d *directory) product(sub resource) (string, *sources.Problem) {
	scope := sub.resolve(sub.Scope)
	isWholeWorkspace := scope.kind == "" && scope.workspace != ""
	// A short path lies in the subscription's own workspace.
	scope.workspace = cmp.Or(scope.workspace, sub.location().workspace)

	switch {
	case scope.kind == kindProducts && scope.name != "":
		return d.productName(scope), nil
	case scope.kind == kindAPIs && scope.name != "":
		d.counts.apiScoped++
		return "api-" + scope.name, nil
	case scope.kind == kindAPIs || isWholeWorkspace:
		d.counts.apiScoped++
		return workspacePrefix(scope) + "all-apis", nil
	}
	return "", adapter.Problem(reason.InvalidValue, "scope", "The scope does not end in /products/ID, /apis/ID or /apis, "+
		"so what the key opens is unknown. Export the subscription again.")
}

// productName is the product's display name, if that is known and no other has it.
func (d *directory) productName(loc location) string {
	product, _ := d.find(loc)
	title := string(product.DisplayName)
	switch {
	case title == "":
		d.counts.productByID++
		return workspacePrefix(loc) + loc.name
	case d.productsTitled[title] > 1:
		return workspacePrefix(loc) + title + "-" + product.name
	}
	return title
}

func workspacePrefix(loc location) string {
	if loc.workspace == "" {
		return ""
	}
	return loc.workspace + "-"
}

// warnOfTotals tells what concerns the subscriptions as a whole, once all are sent.
func (d *directory) warnOfTotals(sink sources.Sink) {
	adapter.WarnCount(sink, d.counts.allAccess, "subscription", reason.OtherCredentials,
		"Left out: %s with access to the whole service. Such a key is an operator's.")
	adapter.WarnCount(sink, d.counts.ownerByID, "subscription", reason.DoubtfulSource,
		"The owner of %s is known only by id, so a blocked user's keys would arrive live. "+d.missingUsersAdvice)
	d.warnOfUsersLeftOut(sink)
	adapter.WarnCount(sink, d.counts.productByID, "subscription", reason.Reinterpreted,
		"The product of %s goes by its id. For names, save the service's products as products.json beside the file.")
	adapter.WarnCount(sink, d.counts.apiScoped, "subscription", reason.Reinterpreted,
		"The scope of %s is one API or all APIs, which becomes the product api-ID or all-apis. "+
			"Create it, or pass --map-product.")
}

func (d *directory) warnOfUsersLeftOut(sink sources.Sink) {
	var names []string
	for _, namesakes := range d.resources {
		for _, r := range namesakes {
			if r.kind == kindUsers && !d.owners[r.location()] {
				names = append(names, cmp.Or(string(r.Email), "user-"+r.name))
			}
		}
	}
	adapter.WarnKeyless(sink, names, "user", "")
}
