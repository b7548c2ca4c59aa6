// Package doctor takes a client for an org, and gives back a Report: whether a job can
// run against that org, and how it behaves where Apigee's documentation leaves a doubt.
//
// Check only reads. Probe writes, to owners of its own that it deletes again.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const grantRole = "Give these credentials roles/apigee.developerAdmin on the org's project, " +
	"or a role with the permission named."

const liftBlock = "No role mends this: the call was turned away before it reached the org. " +
	"Follow the message, or check HTTPS_PROXY and the proxy's rules."

// adviceFor says how to mend a 403, and gives otherwise for any other error.
func adviceFor(err error, otherwise string) string {
	switch {
	case apigee.LacksPermission(err):
		return grantRole
	case rest.Status(err) == http.StatusForbidden:
		return liftBlock
	}
	return otherwise
}

// Check only reads. credentials says where the client's tokens come from.
func Check(ctx context.Context, client *apigee.Client, credentials string) *Report {
	report := &Report{}
	org, err := client.Org(ctx)
	if ctx.Err() != nil {
		return report
	}
	if err != nil {
		calls, _ := client.Calls()
		noToken := calls == 0
		if noToken || rest.Status(err) == http.StatusUnauthorized {
			report.addBadCredentials(credentials, err)
		} else {
			report.addBadOrg(credentials, err)
		}
		return report
	}
	report.addCheck("credentials", ok, "The token from "+credentials+" is accepted.", "")
	report.addCheck("org", ok, fmt.Sprintf("%s answers; its runtime type is %s.", org.Name, org.RuntimeType), "")

	for _, check := range readChecks {
		item := check.run(ctx, client)
		if ctx.Err() != nil {
			break
		}
		report.add(item)
	}
	report.add(checkClock(client.Skew()))
	return report
}

func (r *Report) addCheck(id string, result outcome, message, advice string) {
	r.add(Item{Section: setup, ID: id, Outcome: result, Message: message, Advice: advice})
}

func (r *Report) addBadCredentials(credentials string, err error) {
	const advice = "Pass --token-command 'gcloud auth print-access-token' or --credentials FILE, " +
		"set APIGEE_TOKEN to a fresh token, or run 'gcloud auth application-default login'. " +
		"The first of these that is set is used."
	r.addCheck("credentials", failed, "With "+credentials+": "+err.Error(), advice)
	r.addCheck("org", skipped, "The org, read access and the clock cannot be checked without credentials.", "")
}

func (r *Report) addBadOrg(credentials string, err error) {
	advice := "Check --org, which is the Google Cloud project's id, and --endpoint: " +
		"an org with data residency has its own, such as https://apigee.eu.rep.googleapis.com."
	if apigee.LacksPermission(err) {
		advice += " " + grantRole // IAM answers the same for an org that does not exist
	} else {
		advice = adviceFor(err, advice)
	}
	message := "A token came from " + credentials + "; only an org that answers can show that it works."
	r.addCheck("credentials", skipped, message, "")
	r.addCheck("org", failed, err.Error(), advice)
}

// A readCheck shows that one collection can be read. It asks for one item of a list, or for a thing
// that does not exist: IAM refuses a call before Apigee looks, so a 404 proves the permission.
type readCheck struct {
	id    string
	reads []permittedRead
}

type permittedRead struct {
	permission string
	path       string
	// sizeParam names a list's page size.
	sizeParam string
	// optional marks a read that a job can do without, if it is too slow.
	optional bool
}

const (
	absent          = "/keyhaul-doctor-absent"
	absentDeveloper = "/developers" + absent + "%40example.com"
	absentAppGroup  = "/appgroups" + absent
)

var readChecks = []readCheck{
	{"read-developers", []permittedRead{
		{permission: "developers.list", path: "/developers", sizeParam: "count"},
		{permission: "developers.get", path: absentDeveloper},
	}},
	{"read-developer-apps", []permittedRead{
		{permission: "developerapps.list", path: absentDeveloper + "/apps", sizeParam: "count"},
		{permission: "developerapps.get", path: absentDeveloper + "/apps" + absent},
	}},
	{"read-appgroups", []permittedRead{
		{permission: "appgroups.list", path: "/appgroups", sizeParam: "pageSize"},
		{permission: "appgroups.get", path: absentAppGroup},
	}},
	{"read-appgroup-apps", []permittedRead{
		{permission: "appgroupapps.list", path: absentAppGroup + "/apps", sizeParam: "pageSize"},
		{permission: "appgroupapps.get", path: absentAppGroup + "/apps" + absent},
	}},
	{"read-apps", []permittedRead{
		{permission: "apps.list", path: "/apps", sizeParam: "rows", optional: true},
	}},
	{"read-keys", []permittedRead{
		{permission: "appkeys.get", path: absentDeveloper + "/apps" + absent + "/keys" + absent},
	}},
	{"read-products", []permittedRead{
		{permission: "apiproducts.list", path: "/apiproducts", sizeParam: "count"},
		{permission: "apiproducts.get", path: "/apiproducts" + absent},
	}},
}

func (c readCheck) run(ctx context.Context, client *apigee.Client) Item {
	var lacking []string
	var otherErr error
	for _, read := range c.reads {
		err := read.send(ctx, client)
		if apigee.LacksPermission(err) {
			lacking = append(lacking, "apigee."+read.permission)
		} else if err != nil {
			otherErr = err
		}
	}

	item := Item{Section: setup, ID: c.id, Outcome: failed}
	switch {
	case len(lacking) > 0:
		item.Message = "The credentials lack " + strings.Join(lacking, " and ") + "."
		item.Advice = grantRole
	case errors.Is(otherErr, rest.ErrTooSlow):
		item.Outcome = warning
		item.Message = otherErr.Error()
		item.Advice = "A job reads each owner's apps instead, which costs more calls."
	case otherErr != nil:
		item.Message = otherErr.Error()
		item.Advice = adviceFor(otherErr, "Run doctor again. If this stays, check that --endpoint is the "+
			"management API of Apigee X or hybrid, that its runtime is up, and that no proxy changes its calls.")
	default:
		item.Outcome = ok
		item.Message = "Allowed."
	}
	return item
}

func (r permittedRead) send(ctx context.Context, client *apigee.Client) error {
	req := rest.Request{Path: r.path, Optional: r.optional}
	if r.sizeParam != "" {
		req.Query = url.Values{r.sizeParam: {"1"}}
	}
	err := client.JSON(ctx, req, nil)
	if strings.Contains(r.path, absent) {
		return rest.IgnoreMissing(err)
	}
	return err
}

func checkClock(skew time.Duration) Item {
	item := Item{Section: setup, ID: "clock", Outcome: warning}
	// A measured skew is never exactly nothing.
	if skew == 0 {
		item.Message = "The server's replies carry no Date header, so the clocks cannot be compared."
		item.Advice = "Make sure that this machine's clock is set by NTP: the lifetimes of keys are worked out from it."
		return item
	}
	if skew.Abs() <= rest.SkewTolerance {
		item.Outcome = ok
		item.Message = fmt.Sprintf("Within %s of the server's.", rest.SkewTolerance)
		return item
	}

	direction := "behind"
	if skew < 0 {
		direction = "ahead of"
	}
	item.Message = fmt.Sprintf("This machine's clock is %s %s the server's.", display.Duration(skew.Abs()), direction)
	item.Advice = "Set it by NTP, as with 'timedatectl set-ntp true'. " +
		"A job works out lifetimes by the server's clock, but check and the signing of tokens go by this one."
	if skew.Abs() > time.Minute {
		item.Outcome = failed
	}
	return item
}
