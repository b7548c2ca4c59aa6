package threescale

import (
	"cmp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A nameIndex holds the ids that use a name, whatever its case.
type nameIndex map[string]map[input.Text]bool

func (index nameIndex) add(name string, id input.Text) {
	name = strings.ToLower(name)
	if index[name] == nil {
		index[name] = map[input.Text]bool{}
	}
	index[name][id] = true
}

func (index nameIndex) count(name string) int { return len(index[strings.ToLower(name)]) }

// notePlan records the names that the application's product could get.
func (d *directory) notePlan(app application) {
	d.servicesOffering.add(d.applicationPlanName(app), app.ServiceID)
	d.servicesNamed.add(d.serviceName(app), app.ServiceID)
	if app.PlanID != "" {
		d.plansNamed.add(d.planInService(app), app.PlanID)
	}
}

func (d *directory) applicationPlanName(app application) string {
	return string(cmp.Or(app.PlanName, d.applicationPlans[app.PlanID].Name, "plan-"+app.PlanID))
}

func (d *directory) serviceName(app application) string {
	return string(cmp.Or(app.ServiceName, d.services[app.ServiceID].Name, "service-"+app.ServiceID))
}

func (d *directory) planInService(app application) string {
	return string(app.ServiceID) + "/" + d.applicationPlanName(app)
}

// product names the application's product, with a warning on r if that takes the plan's id.
// Every customised plan is called "NAME (custom)", and each may open something else.
// None keeps the bare name: a product called so could be meant for any of them.
func (d *directory) product(r *sources.Record, app application) string {
	name := d.nameAcrossServices(app)
	if app.PlanID == "" || d.plansNamed.count(d.planInService(app)) < 2 {
		return name
	}
	name += "-" + string(app.PlanID)
	if d.servicesOffering.count(name) > 0 {
		name = "plan-" + string(app.PlanID) // another plan is called just that
	}
	adapter.Warn(r, reason.Renamed, "products",
		"Several plans of the service are named %q, so this one becomes the product %q.", d.applicationPlanName(app), name)
	return name
}

// nameAcrossServices is the first of PLAN, SERVICE-PLAN and service-ID-PLAN that is not ambiguous.
// If two services shared a product, the keys of one would open the other.
func (d *directory) nameAcrossServices(app application) string {
	name := d.applicationPlanName(app)
	if d.servicesOffering.count(name) < 2 {
		return name
	}
	serviceName := d.serviceName(app)
	qualified := serviceName + "-" + name
	if d.servicesNamed.count(serviceName) < 2 && d.servicesOffering.count(qualified) == 0 {
		return qualified
	}
	return "service-" + string(app.ServiceID) + "-" + name
}
