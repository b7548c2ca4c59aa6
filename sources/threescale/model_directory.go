package threescale

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var accountStates = []string{"approved", "created", "pending", "rejected", "suspended", "scheduled_for_deletion"}

// A directory holds what applications refer to. Accounts, services and application
// plans are added first, then every application is noted, and then each gives its record.
type directory struct {
	// accountsListed makes an application whose account is missing a problem.
	accountsListed bool
	// missingKeyAdvice says how to get a credential that an application lacks.
	missingKeyAdvice string

	accounts         map[input.Text]account
	services         map[input.Text]service
	applicationPlans map[input.Text]applicationPlan

	// servicesOffering is by an application plan's name, and servicesNamed by the service's own.
	// They show which names would be ambiguous as products.
	servicesOffering nameIndex
	servicesNamed    nameIndex
	// plansNamed holds application plans, by planInService.
	plansNamed nameIndex
	appNames   adapter.Names
	// owners are the accounts that have an application.
	owners map[input.Text]bool

	// counts are of applications, for warnOfTotals.
	counts struct{ ownerByID, applicationPlanByID, withSecret int }
}

func newDirectory(missingKeyAdvice string) *directory {
	return &directory{
		missingKeyAdvice: missingKeyAdvice,
		accounts:         map[input.Text]account{},
		services:         map[input.Text]service{},
		applicationPlans: map[input.Text]applicationPlan{},
		servicesOffering: nameIndex{},
		servicesNamed:    nameIndex{},
		plansNamed:       nameIndex{},
		owners:           map[input.Text]bool{},
	}
}

// collector returns a visitor that adds the accounts, services and application plans of a list.
func (d *directory) collector() visitor {
	return visitor{
		account:         d.addAccount,
		service:         func(s service) { d.services[s.ID] = s },
		applicationPlan: func(p applicationPlan) { d.applicationPlans[p.ID] = p },
	}
}

// addAccount keeps the users that the account had, if it comes without.
func (d *directory) addAccount(a account) {
	if len(a.Users) == 0 {
		a.Users = d.accounts[a.ID].Users
	}
	d.accounts[a.ID] = a
	d.accountsListed = true
}

// note records an application's account, and the names of itself, its application plan and its service.
func (d *directory) note(app application) {
	d.appNames.Note(d.claim(app))
	d.owners[app.AccountID] = true
	if app.decodeErr == nil {
		d.notePlan(app)
	}
}

func (d *directory) claim(app application) adapter.Claim {
	// The date only ranks applications of one name, and the id does where it cannot be read.
	created, _ := input.Dates{}.Parse(string(app.CreatedAt))
	name := app.secrets().Safe(strings.TrimSpace(string(app.Name)))
	claim := adapter.Claim{Name: cmp.Or(name, "application-"+string(app.ID)), ID: string(app.ID), Created: created}

	// Apps without a named owner may all land under one, by --owner, so they share a scope.
	owner, _ := d.owner(app)
	if owner.Name != "" {
		claim.Scope = owner.ID
	}
	return claim
}

// owner returns the application's account, under the name of its admin.
func (d *directory) owner(app application) (sources.Owner, *sources.Problem) {
	owner := sources.Owner{ID: "account " + string(app.AccountID), Name: string(app.OrgName)}
	if !d.accountsListed {
		return owner, nil
	}
	account, found := d.accounts[app.AccountID]
	if !found {
		return owner, adapter.Problem(reason.MissingOwner, "account_id",
			"The account %q is not among the accounts, so it may be suspended or deleted. List the accounts again.", app.AccountID)
	}
	state := adapter.FoldState(account.State)
	if !slices.Contains(accountStates, state) {
		return owner, adapter.Problem(reason.InvalidOwner, "account_id",
			"The account %q has no known state. List the accounts again.", app.AccountID)
	}

	admin := account.admin()
	owner.Name = account.ownerName()
	owner.FirstName = string(admin.FirstName)
	owner.LastName = string(admin.LastName)
	owner.UserName = string(admin.UserName)
	owner.Inactive = state != "approved"
	if account.OrgName != "" {
		owner.Attributes = map[string]string{"org_name": string(account.OrgName)}
	}
	return owner, nil
}

// warnOfTotals tells what concerns the applications as a whole, once all have given their records.
func (d *directory) warnOfTotals(sink sources.Sink) {
	adapter.WarnCount(sink, d.counts.ownerByID, "application", reason.DoubtfulSource,
		"The account of %s is not known in full, so it has no e-mail and a suspended account's keys would arrive live. "+
			"Save accounts.xml beside the file, or read 3scale:URL.")
	d.warnOfAccountsLeftOut(sink)
	adapter.WarnCount(sink, d.counts.applicationPlanByID, "application", reason.Reinterpreted,
		"The plan of %s is known only by id, and becomes the product plan-ID. Name it with --map-product.")
	adapter.WarnCount(sink, d.counts.withSecret, "application", reason.NotCarried,
		"The key of %s is an application id, which is no secret. "+
			"Have the proxy check the consumer secret too: VerifyAPIKey alone lets the id in.")
}

func (d *directory) warnOfAccountsLeftOut(sink sources.Sink) {
	var names []string
	for id, account := range d.accounts {
		if !d.owners[id] {
			names = append(names, account.ownerName())
		}
	}
	adapter.WarnKeyless(sink, names, "account", "If they do have applications, check that the token's user may see every service.")
}
