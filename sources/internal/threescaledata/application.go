package threescaledata

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var applicationStates = []string{"live", "pending", "suspended", "deprecated"}

func (a Application) appKeys() []sources.Secret {
	var keys []sources.Secret
	if a.AppKeys != nil {
		keys = slices.DeleteFunc(slices.Clone(a.AppKeys.Values), a.ClientSecret.Equal)
	}
	if !a.ClientSecret.IsZero() {
		keys = slices.Insert(keys, 0, a.ClientSecret)
	}
	return keys
}

func (a Application) secrets() adapter.Secrets {
	return append(a.appKeys(), a.UserKey, a.ApplicationID, a.ClientID, a.VerificationKey)
}

// Record gives an application's meaning.
func (d *Directory) Record(a Application) sources.Record {
	secrets, id := a.secrets(), string(a.ID)
	r := sources.Record{Origin: a.Origin, Revoked: adapter.Word(a.State) != "live" || adapter.Word(a.Enabled) == "false"}
	r.Origin.ID = strings.TrimSpace("application " + id)
	if a.Damage != nil && a.ID == "" {
		r.Problem = adapter.Malformed(a.Damage)
		return r
	}
	r.App = sources.App{Name: d.names.Settle(&r, d.claim(a)), ID: id, CallbackURL: secrets.Safe(string(a.RedirectURL))}
	r.App.Attributes = secrets.Attributes(&r, map[string]string{"description": string(a.Description)}, a.Custom)
	r.Attributes = secrets.Attributes(&r, map[string]string{
		"3scale_id": id, "3scale_account_id": string(a.AccountID), "3scale_service_id": string(a.ServiceID), "3scale_plan_id": string(a.PlanID),
	})
	var ownerProblem *sources.Problem
	r.Owner, ownerProblem = d.owner(a)
	// Where the account has no name, this keeps its applications together.
	if r.Name = "account-" + string(a.AccountID); a.AccountID == "" {
		r.Name, r.Owner.ID = r.App.Name, r.Origin.ID
	}
	r.Fields = map[string]string{
		"name": r.App.Name, "id": id, "account_id": string(a.AccountID), "org_name": string(cmp.Or(d.accounts[a.AccountID].OrgName, a.OrgName)),
		"service_id": string(a.ServiceID), "service_name": d.serviceName(a), "plan_id": string(a.PlanID), "plan_name": d.planName(a),
	}
	for name, value := range a.Custom {
		r.Fields["field."+name] = value
	}
	r.Fields = secrets.Fields(r.Fields)
	if a.Damage != nil {
		r.Problem = adapter.Malformed(a.Damage)
		return r
	}
	r.Problem = cmp.Or(d.setCredential(&r, a), d.setProduct(&r, a), ownerProblem)
	if r.Problem == nil && !slices.Contains(applicationStates, adapter.Word(a.State)) {
		r.Problem = adapter.Problem(reason.InvalidStatus, "state", "The state is not live, pending, suspended or deprecated. Export the application again.")
	}
	if !d.HasAccounts {
		d.ownersByID++
	}
	if len(a.ReferrerFilters) > 0 || d.services[a.ServiceID].ReferrerFilters == "true" {
		adapter.Warn(&r, reason.NotCarried, "referrer_filters", "Referrer filters do not move, so the key works from anywhere unless the proxy checks the referrer.")
	}
	return r
}

func (d *Directory) setProduct(r *sources.Record, a Application) *sources.Problem {
	if a.PlanID == "" && a.PlanName == "" {
		return adapter.Problem(reason.InvalidValue, "plan_id", "The application has no plan, so what it opens is unknown. Export it again.")
	}
	if a.PlanName == "" && d.plans[a.PlanID].Name == "" {
		d.plansByID++
	}
	r.Products = []sources.Grant{{Product: d.product(a), Status: sources.Approved}}
	return nil
}

// credential returns the value that clients send, and the field that it is in.
func (d *Directory) credential(a Application) (string, sources.Secret, *sources.Problem) {
	field, value := "user_key", a.UserKey
	switch id, mode := cmp.Or(a.ApplicationID, a.ClientID), d.services[a.ServiceID].Mode; {
	case id.IsZero() || mode == "1" && !a.UserKey.IsZero():
	case a.UserKey.IsZero() || mode != "":
		field, value = "application_id", id
	default:
		return field, value, adapter.Problem(reason.InvalidValue, field,
			"The entry has both a user_key and an application_id, and only the service's mode says which one works. Remove the other, or save services.json beside the file.")
	}
	return field, value, adapter.CheckKey(field, value, d.Advice, string(a.ID), a.VerificationKey.Reveal())
}

func (d *Directory) setCredential(r *sources.Record, a Application) *sources.Problem {
	field, value, problem := d.credential(a)
	if problem != nil {
		return problem
	}
	if r.Key = value; field == "user_key" {
		return nil
	}
	keys := a.appKeys()
	switch {
	case len(keys) == 0 && a.AppKeys == nil:
		return adapter.Problem(reason.MissingKey, "secret", "The entry has an application id but not its app keys, without which the client cannot call. %s", d.Advice)
	case len(keys) == 0:
		adapter.Warn(r, reason.Reinterpreted, "secret", "The application has no app key, so its client sends the id alone. It gets a random secret, which the proxy must not ask for.")
		return nil
	case len(keys) > 1:
		var lost []string
		for _, key := range keys[1:] {
			lost = append(lost, key.Masked())
		}
		adapter.Warn(r, reason.NotCarried, "secret", "Apigee holds one secret for a key, so the app key %s moves and %s will stop working: %s.",
			keys[0].Masked(), display.Count(len(lost), "further app key"), strings.Join(lost, ", "))
	}
	if problem := adapter.CheckKey("app key", keys[0], d.Advice); problem != nil {
		return problem
	}
	r.Secret = keys[0]
	d.withSecret++
	return nil
}
