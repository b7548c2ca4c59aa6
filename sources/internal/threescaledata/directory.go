package threescaledata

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

// A Directory holds what applications refer to. Accounts, services and plans
// are added first, then every application is noted, and then each gives its Record.
type Directory struct {
	// HasAccounts says that the accounts were listed, so that a missing one is a fault.
	HasAccounts bool
	// Advice says how to get a credential that an entry lacks.
	Advice string

	accounts map[input.Text]Account
	services map[input.Text]Service
	plans    map[input.Text]Plan
	// sharers lists, for each plan's name and each service's, the services that use it.
	planSharers, nameSharers map[string][]input.Text
	names                    adapter.Names

	ownersByID, plansByID, withSecret int
}

// NewDirectory returns an empty Directory.
func NewDirectory(advice string) *Directory {
	return &Directory{
		Advice:   advice,
		accounts: map[input.Text]Account{}, services: map[input.Text]Service{}, plans: map[input.Text]Plan{},
		planSharers: map[string][]input.Text{}, nameSharers: map[string][]input.Text{},
	}
}

// Visitor adds the accounts, services and plans that it is shown.
func (d *Directory) Visitor() Visitor {
	return Visitor{
		Account: d.AddAccount,
		Service: func(s Service) { d.services[s.ID] = s },
		Plan:    func(p Plan) { d.plans[p.ID] = p },
	}
}

// AddAccount enters an account. One that comes without users keeps those it had.
func (d *Directory) AddAccount(a Account) {
	if len(a.Users) == 0 {
		a.Users = d.accounts[a.ID].Users
	}
	d.accounts[a.ID], d.HasAccounts = a, true
}

// Note enters an application's name and plan.
func (d *Directory) Note(a Application) {
	d.names.Note(d.claim(a))
	share := func(sharers map[string][]input.Text, name string) {
		if name = strings.ToLower(name); !slices.Contains(sharers[name], a.ServiceID) {
			sharers[name] = append(sharers[name], a.ServiceID)
		}
	}
	if a.Damage == nil {
		share(d.planSharers, d.planName(a))
		share(d.nameSharers, d.serviceName(a))
	}
}

func (d *Directory) claim(a Application) adapter.Claim {
	// The date only ranks applications of one name, and the id does where it cannot be read.
	created, _ := input.Dates{}.Parse(string(a.CreatedAt))
	name := cmp.Or(a.secrets().Safe(strings.TrimSpace(string(a.Name))), "application-"+string(a.ID))
	claim := adapter.Claim{Name: name, ID: string(a.ID), Created: created}
	// Apps without a named owner may all land under one, by --owner.
	if owner, _ := d.owner(a); owner.Name != "" {
		claim.Scope = owner.ID
	}
	return claim
}

func (d *Directory) owner(a Application) (sources.Owner, *sources.Problem) {
	owner := sources.Owner{ID: "account " + string(a.AccountID), Name: string(a.OrgName)}
	account, found := d.accounts[a.AccountID]
	switch {
	case !d.HasAccounts:
		return owner, nil
	case !found:
		return owner, adapter.Problem(reason.MissingOwner, "account_id", "The account %q is not among the accounts, so it may be suspended or deleted. List the accounts again.", a.AccountID)
	case !slices.Contains(accountStates, adapter.Word(account.State)):
		return owner, adapter.Problem(reason.InvalidOwner, "account_id", "The account %q has no known state. List the accounts again.", a.AccountID)
	}
	admin := account.admin()
	owner.Name = string(cmp.Or(admin.Email, account.OrgName, "account-"+account.ID))
	owner.FirstName, owner.LastName, owner.UserName = string(admin.FirstName), string(admin.LastName), string(admin.UserName)
	owner.Inactive = adapter.Word(account.State) != "approved"
	if account.OrgName != "" {
		owner.Attributes = map[string]string{"org_name": string(account.OrgName)}
	}
	return owner, nil
}

func (d *Directory) planName(a Application) string {
	return string(cmp.Or(a.PlanName, d.plans[a.PlanID].Name, "plan-"+a.PlanID))
}

func (d *Directory) serviceName(a Application) string {
	return string(cmp.Or(a.ServiceName, d.services[a.ServiceID].Name, "service-"+a.ServiceID))
}

// product is the plan's name, led by the service's where several have such a plan.
func (d *Directory) product(a Application) string {
	plan, service := d.planName(a), d.serviceName(a)
	if len(d.planSharers[strings.ToLower(plan)]) < 2 {
		return plan
	}
	name := service + "-" + plan
	if len(d.nameSharers[strings.ToLower(service)]) > 1 || d.planSharers[strings.ToLower(name)] != nil {
		return "service-" + string(a.ServiceID) + "-" + plan
	}
	return name
}

// Finish tells what concerns the applications as a whole.
func (d *Directory) Finish(sink sources.Sink) {
	adapter.WarnCount(sink, d.ownersByID, "application", reason.DoubtfulSource,
		"The account of %s is not known in full, so it has no e-mail and a suspended account's keys would arrive live. Save accounts.xml beside the file, or read 3scale:URL.")
	adapter.WarnCount(sink, d.plansByID, "application", reason.Reinterpreted,
		"The plan of %s is known only by id, and becomes the product plan-ID. Name it with --map-product.")
	adapter.WarnCount(sink, d.withSecret, "application", reason.NotCarried,
		"The key of %s is an application id, which is no secret. Have the proxy check the consumer secret too: VerifyAPIKey alone lets the id in.")
}
