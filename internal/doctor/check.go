// Package doctor finds out whether a job can run against an org, and how that
// org behaves where Apigee's documentation leaves a doubt.
package doctor

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const grantRole = "Give these credentials roles/apigee.developerAdmin on the org's project, or a role with the permission named."

// Check only reads. credentials says where the client's tokens come from.
func Check(ctx context.Context, client *apigee.Client, credentials string) *Report {
	r := &Report{}
	if r.checkOrg(ctx, client, credentials) {
		r.checkReads(ctx, client)
		r.add(checkClock(client.Skew()))
	}
	return r
}

func (r *Report) checkOrg(ctx context.Context, client *apigee.Client, credentials string) bool {
	org, err := client.Org(ctx)
	if ctx.Err() != nil {
		return false
	}
	calls, _ := client.Calls()
	token, place := Item{Section: setup, ID: "credentials", Outcome: ok, Message: "The token from " + credentials + " is accepted."}, Item{Section: setup, ID: "org"}
	switch status := rest.Status(err); {
	case err == nil:
		place.Outcome, place.Message = ok, fmt.Sprintf("%s answers; its runtime type is %s.", org.Name, org.RuntimeType)
	case calls == 0 || status == http.StatusUnauthorized:
		token.Outcome, token.Message = failed, "With "+credentials+": "+err.Error()
		token.Advice = "Pass --token-command 'gcloud auth print-access-token' or --credentials FILE, set APIGEE_TOKEN to a fresh token, or run 'gcloud auth application-default login'. The first of these that is set is used."
		place.Outcome, place.Message = skipped, "The org, read access and the clock cannot be checked without credentials."
	default:
		token.Outcome, token.Message = skipped, "A token came from "+credentials+"; only an org that answers can show that it works."
		place.Outcome, place.Message = failed, err.Error()
		place.Advice = "Check --org, which is the Google Cloud project's id, and --endpoint: an org with data residency has its own, such as https://apigee.eu.rep.googleapis.com."
		if status == http.StatusForbidden {
			place.Advice += " " + grantRole
		}
	}
	r.add(token, place)
	return err == nil
}

// checkReads asks for one entry of each list, and for things that do not exist:
// IAM refuses a call before Apigee looks, so a 404 proves the permission.
func (r *Report) checkReads(ctx context.Context, client *apigee.Client) {
	const (
		nothing   = "/keyhaul-doctor-absent"
		developer = "/developers" + nothing + "%40example.com"
		appGroup  = "/appgroups" + nothing
	)
	type read struct{ permission, path, size string }
	for _, collection := range []struct {
		id    string
		reads []read
	}{
		{"developers", []read{{"developers.list", "/developers", "count"}, {"developers.get", developer, ""}}},
		{"developer-apps", []read{{"developerapps.list", developer + "/apps", "count"}, {"developerapps.get", developer + "/apps" + nothing, ""}}},
		{"appgroups", []read{{"appgroups.list", "/appgroups", "pageSize"}, {"appgroups.get", appGroup, ""}}},
		{"appgroup-apps", []read{{"appgroupapps.list", appGroup + "/apps", "pageSize"}, {"appgroupapps.get", appGroup + "/apps" + nothing, ""}}},
		{"apps", []read{{"apps.list", "/apps", "rows"}}},
		{"keys", []read{{"appkeys.get", developer + "/apps" + nothing + "/keys" + nothing, ""}}},
		{"products", []read{{"apiproducts.list", "/apiproducts", "count"}, {"apiproducts.get", "/apiproducts" + nothing, ""}}},
	} {
		item := Item{Section: setup, ID: "read-" + collection.id, Outcome: ok, Message: "Allowed."}
		var lacking []string
		for _, read := range collection.reads {
			req := rest.Request{Path: read.path}
			if read.size != "" {
				req.Query = url.Values{read.size: {"1"}}
			}
			switch err := client.JSON(ctx, req, nil); {
			case ctx.Err() != nil:
				return
			case rest.Status(err) == http.StatusForbidden:
				lacking = append(lacking, "apigee."+read.permission)
			case rest.IsMissing(err) && strings.Contains(read.path, nothing):
			case err != nil:
				item.Outcome, item.Message = failed, err.Error()
				item.Advice = "Run doctor again. If this stays, check that --endpoint is the management API of Apigee X or hybrid, and that no proxy changes its calls."
			}
		}
		if len(lacking) > 0 {
			item.Outcome, item.Message, item.Advice = failed, "The credentials lack "+strings.Join(lacking, " and ")+".", grantRole
		}
		r.add(item)
	}
}

func checkClock(skew time.Duration) Item {
	item := Item{Section: setup, ID: "clock", Outcome: ok, Message: "Within 5s of the server's."}
	if skew == 0 {
		// A measured skew is never exactly nothing.
		item.Outcome, item.Message = warning, "The server's replies carry no Date header, so the clocks cannot be compared."
		item.Advice = "Make sure that this machine's clock is set by NTP: the lifetimes of keys are worked out from it."
	}
	if skew.Abs() <= 5*time.Second {
		return item
	}
	direction := "behind"
	if skew < 0 {
		direction = "ahead of"
	}
	item.Outcome, item.Message = warning, fmt.Sprintf("This machine's clock is %s %s the server's.", display.Duration(skew.Abs()), direction)
	item.Advice = "Set it by NTP, as with 'timedatectl set-ntp true'. A job works out lifetimes by the server's clock, but check and the signing of tokens go by this one."
	if skew.Abs() > time.Minute {
		item.Outcome = failed
	}
	return item
}
