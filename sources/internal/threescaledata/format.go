package threescaledata

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const advice = "Save /admin/api/applications.xml, which holds every kind of credential, or read the portal itself as 3scale:URL."

// Format reads lists of applications, with the accounts, services and plans that they refer to.
var Format = input.Format{Name: "3scale", Detect: detect, Read: read}

// companions are looked for beside a file of applications.
var companions = []string{"accounts.json", "accounts.xml", "services.json", "services.xml", "application_plans.json", "application_plans.xml"}

var xmlRoot = regexp.MustCompile(`^\s*(<\?.*?\?>\s*)*<(applications?|accounts|services|plans)[\s/>]`)

func detect(f *input.File) bool { return isList(f) || withoutCredentials(f) != "" }

func isList(f *input.File) bool {
	shape := f.Shape()
	if shape.Syntax == input.XML {
		return xmlRoot.Match(f.Head())
	}
	return shape.HasAny("applications[].application", "accounts[].account", "services[].service.id", "plans[].application_plan", "application.plan_id") ||
		shape.Has("[].plan_id", "[].service_id") || shape.Has("[].application.plan_id") || shape.Has("plan_id", "service_id") ||
		shape.Has("applications[].plan_id") || shape.Has("applications") && !shape.Has("applications[]") && !shape.Has("applications.*")
}

var keyColumn = regexp.MustCompile(`(?i)key|secret|token|client.?id`)

// withoutCredentials names the kind of 3scale's exports that f is, if it is one with no keys.
func withoutCredentials(f *input.File) string {
	shape := f.Shape()
	if strings.Contains(shape.Text("apiVersion")+shape.Text("items[].apiVersion"), "3scale.net/") {
		return "a product export, which holds no credentials"
	}
	if shape.Syntax != input.Plain && shape.Syntax != input.Workbook {
		return ""
	}
	keyless := func(names ...string) bool {
		return f.Header(input.TableOptions{IsHeader: func(cells []string) bool {
			return !slices.ContainsFunc(cells, keyColumn.MatchString) && !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(cells, name) })
		}}) != nil
	}
	switch {
	case keyless("Application ID"):
		return `the admin portal's CSV export, which holds no keys: its "Application ID" is a row number`
	case keyless("ID", "SERVICE_ID", "PLAN_ID"):
		return "the toolbox's table, which holds no credentials"
	}
	return ""
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	d := NewDirectory(advice)
	lists, err := survey(ctx, files, d, sink)
	if err != nil {
		return err
	}
	if err := adapter.VisitCompanions(lists, companions, isList, d.Visitor().Walk); err != nil {
		return err
	}
	note := func(a Application) error { d.Note(a); return ctx.Err() }
	send := func(a Application) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return sink.Add(d.Record(a))
	}
	for _, visit := range []func(Application) error{note, send} {
		for _, f := range lists {
			if err := (Visitor{Application: visit}).Walk(f); err != nil {
				return err
			}
		}
	}
	d.Finish(sink)
	return nil
}

// survey adds the accounts, services and plans to d, and returns the files that have applications.
func survey(ctx context.Context, files []*input.File, d *Directory, sink sources.Sink) (lists []*input.File, err error) {
	var aside []error
	var applications, promised, pages, promisedPages int
	for _, f := range files {
		if what := withoutCredentials(f); what != "" {
			aside = append(aside, f.Errorf(0, "this is %s. %s", what, advice))
			continue
		}
		entries, keyless := 0, 0
		visitor := d.Visitor()
		visitor.Application = func(a Application) error {
			if _, _, problem := d.credential(a); problem != nil && problem.Reason != reason.InvalidValue && a.Damage == nil {
				keyless++
			}
			entries++
			return ctx.Err()
		}
		visitor.Page = func(p Page) {
			if p.List == "applications" {
				promised, pages, promisedPages = max(promised, p.TotalEntries), pages+1, max(promisedPages, p.TotalPages)
			}
		}
		switch err := visitor.Walk(f); {
		case err != nil:
			return nil, err
		case entries > 0 && keyless == entries:
			return nil, f.Errorf(0, "no application in it has a user_key or an application_id, and neither id nor provider_verification_key is a key. %s", advice)
		case entries > 0:
			lists, applications = append(lists, f), applications+entries
		}
	}
	switch {
	case len(lists) == 0 && len(aside) > 0:
		return nil, aside[0]
	case len(lists) == 0:
		return nil, files[0].Errorf(0, "there are no applications in it. %s", advice)
	case applications < promised:
		return nil, fmt.Errorf("%s: the list is cut short: it counts %d applications, and the files hold %d. Save every page, or read 3scale:URL", lists[0].Name, promised, applications)
	case promised == 0 && pages < promisedPages:
		return nil, fmt.Errorf("%s: the list is cut short: it counts %d pages, and the files hold %d. Save every page, or read 3scale:URL", lists[0].Name, promisedPages, pages)
	}
	for _, err := range aside {
		sink.Warn(*adapter.Problem(reason.NotCarried, "", "%v", err))
	}
	return lists, nil
}
