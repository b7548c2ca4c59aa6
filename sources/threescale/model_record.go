package threescale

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

// record gives an application's meaning.
func (d *directory) record(app application) sources.Record {
	r := sources.Record{
		Origin:  app.origin,
		Revoked: adapter.FoldState(app.State) != "live" || adapter.FoldState(app.Enabled) == "false",
	}
	r.Origin.ID = strings.TrimSpace("application " + string(app.ID))
	if app.decodeErr != nil && app.ID == "" {
		r.Problem = adapter.Malformed(app.decodeErr)
		return r
	}

	// A damaged application that has an id still gets its names, so that the report can place it.
	r.App.Name = d.appNames.Settle(&r, d.claim(app))
	r.App.ID = string(app.ID)
	ownerProblem := d.setOwner(&r, app)
	d.setLabels(&r, app)
	if app.decodeErr != nil {
		r.Problem = adapter.Malformed(app.decodeErr)
		return r
	}

	credentialProblem := d.setCredential(&r, app)
	productProblem := d.setProduct(&r, app)
	stateProblem := checkState(app)
	r.Problem = cmp.Or(credentialProblem, productProblem, ownerProblem, stateProblem)

	if !d.accountsListed {
		d.counts.ownerByID++
	}
	if r.Owner.Inactive && !r.Revoked {
		adapter.Warn(&r, reason.Reinterpreted, "account_id",
			"The account's state is %s, so the owner arrives inactive and the key does not work. "+
				"3scale may still serve it, since the application is live. If it should work, approve the account in 3scale.",
			adapter.FoldState(d.accounts[app.AccountID].State))
	}
	if len(app.ReferrerFilters) > 0 || d.services[app.ServiceID].ReferrerFilters == "true" {
		adapter.Warn(&r, reason.NotCarried, "referrer_filters",
			"Referrer filters do not move, so the key works from anywhere unless the proxy checks the referrer.")
	}
	return r
}

// setOwner sets r's owner, and the Name that the mapping gives an owner who has none. r has its app already.
func (d *directory) setOwner(r *sources.Record, app application) *sources.Problem {
	owner, problem := d.owner(app)
	r.Owner = owner
	if app.AccountID == "" {
		// An application without an account is its own owner.
		r.Name = r.App.Name
		r.Owner.ID = r.Origin.ID
	} else {
		r.Name = "account-" + string(app.AccountID)
	}
	return problem
}

// setLabels fills in the callback URL, the attributes and the fields for templates.
func (d *directory) setLabels(r *sources.Record, app application) {
	secrets := app.secrets()
	r.App.CallbackURL = secrets.Safe(string(app.RedirectURL))
	r.App.Attributes = secrets.Attributes(r, map[string]string{"description": string(app.Description)}, app.customFields)
	r.Attributes = secrets.Attributes(r, map[string]string{
		"3scale_id":         string(app.ID),
		"3scale_account_id": string(app.AccountID),
		"3scale_service_id": string(app.ServiceID),
		"3scale_plan_id":    string(app.PlanID),
	})

	fields := map[string]string{
		"name":         r.App.Name,
		"id":           string(app.ID),
		"account_id":   string(app.AccountID),
		"org_name":     string(cmp.Or(d.accounts[app.AccountID].OrgName, app.OrgName)),
		"service_id":   string(app.ServiceID),
		"service_name": d.serviceName(app),
		"plan_id":      string(app.PlanID),
		"plan_name":    d.applicationPlanName(app),
	}
	for name, value := range app.customFields {
		fields["field."+name] = value
	}
	r.Fields = secrets.Fields(fields)
}

func checkState(app application) *sources.Problem {
	if slices.Contains(applicationStates, adapter.FoldState(app.State)) {
		return nil
	}
	return adapter.Problem(reason.InvalidStatus, "state",
		"The state is not live, pending, suspended or deprecated. Export the application again.")
}

func (d *directory) setProduct(r *sources.Record, app application) *sources.Problem {
	if app.PlanID == "" && app.PlanName == "" {
		return adapter.Problem(reason.InvalidValue, "plan_id",
			"The application has no plan, so what it opens is unknown. Export it again.")
	}
	if app.PlanName == "" && d.applicationPlans[app.PlanID].Name == "" {
		d.counts.applicationPlanByID++
	}
	r.Products = []sources.Grant{{Product: d.product(r, app), Status: sources.Approved}}
	return nil
}

// A credential is the value that clients send, and the field that it is in.
type credential struct {
	field string
	value sources.Secret
}

const (
	userKeyField       = "user_key"
	applicationIDField = "application_id"
)

// credential picks the user key or the application id. If there are both, only the one of the service's mode works.
func (d *directory) credential(app application) (credential, *sources.Problem) {
	userKey := credential{userKeyField, app.UserKey}
	applicationID := credential{applicationIDField, cmp.Or(app.ApplicationID, app.ClientID)}
	mode := d.services[app.ServiceID].Mode

	var picked credential
	switch {
	case applicationID.value.IsZero():
		picked = userKey
	case userKey.value.IsZero():
		picked = applicationID
	case mode == "":
		return credential{}, adapter.Problem(reason.InvalidValue, userKeyField,
			"The entry has both a user_key and an application_id, and only the service's mode says which one works. "+
				"Remove the other, or save services.json beside the file.")
	case mode == userKeyMode:
		picked = userKey
	default:
		picked = applicationID
	}
	return picked, adapter.CheckKey(picked.field, picked.value, d.missingKeyAdvice, string(app.ID), app.VerificationKey.Reveal())
}

func (d *directory) setCredential(r *sources.Record, app application) *sources.Problem {
	picked, problem := d.credential(app)
	if problem != nil {
		return problem
	}
	r.Key = picked.value
	if picked.field == userKeyField {
		return nil
	}
	return d.setSecret(r, app)
}

// setSecret makes the first app key the secret of an application id.
func (d *directory) setSecret(r *sources.Record, app application) *sources.Problem {
	keys := app.allAppKeys()
	if len(keys) == 0 && app.AppKeys == nil {
		return adapter.Problem(reason.MissingKey, "secret",
			"The entry has an application id but not its app keys, without which the client cannot call. %s", d.missingKeyAdvice)
	}
	if len(keys) == 0 {
		adapter.Warn(r, reason.Reinterpreted, "secret", "The application has no app key, so its client sends the id alone. "+
			"It gets a random secret, which the proxy must not ask for.")
		return nil
	}

	if len(keys) > 1 {
		var lost []string
		for _, key := range keys[1:] {
			lost = append(lost, key.Masked())
		}
		adapter.Warn(r, reason.NotCarried, "secret",
			"Apigee holds one secret for a key, so the app key %s moves and %s will stop working: %s.",
			keys[0].Masked(), display.Count(len(lost), "further app key"), strings.Join(lost, ", "))
	}
	if problem := adapter.CheckKey("app key", keys[0], d.missingKeyAdvice); problem != nil {
		return problem
	}
	r.Secret = keys[0]
	d.counts.withSecret++
	return nil
}
