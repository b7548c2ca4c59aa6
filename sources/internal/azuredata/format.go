package azuredata

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const advice = "Azure's lists carry no keys: add each subscription's listSecrets reply to its entry, or read the service itself as azure:RESOURCE_ID."

// Format reads lists of subscriptions, with the users and products that they refer to.
var Format = input.Format{Name: "azure", Detect: detect, Read: read}

// Azure's API reference wraps its replies in this.
const exampleBody = "responses.200.body"

var paths = []string{"value[]", exampleBody + ".value[]", "[]", input.Document, exampleBody}

// companions are looked for beside a file of subscriptions.
var companions = []string{"users.json", "products.json"}

func detect(f *input.File) bool {
	shape := f.Shape()
	return slices.ContainsFunc(paths, func(list string) bool {
		at := func(name string) string { return strings.TrimPrefix(list+"."+name, ".") }
		return shape.Has(at("properties.scope")) || shape.Has(at("scope"), at("primaryKey")) || shape.Has(at("primaryKey"), at("secondaryKey")) ||
			strings.Contains(strings.ToLower(shape.Text(at("id"))+shape.Text(at("type"))), "microsoft.apimanagement/service")
	})
}

// A page is what surrounds a list.
type page struct {
	NextLink string
	Count    int
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	d := &Directory{Advice: advice}
	pages := adapter.Pages{OneList: true}
	var lists []*input.File
	for _, f := range files {
		listed, err := survey(ctx, f, d, &pages, sink)
		if err != nil {
			return err
		}
		if listed {
			lists = append(lists, f)
		}
	}
	if len(lists) == 0 {
		return files[0].Errorf(0, "there are no subscriptions in it. Export them with their keys, or read the service itself as azure:RESOURCE_ID")
	}
	if err := pages.Check(sink, "nextLink", "Follow each nextLink and save every page, or read azure:RESOURCE_ID."); err != nil {
		return err
	}
	if err := addCompanions(ctx, lists, d); err != nil {
		return err
	}
	note := func(s Resource) error { d.Note(s); return nil }
	send := func(s Resource) error { return d.Send(s, sink) }
	for _, visit := range []func(Resource) error{note, send} {
		for _, f := range lists {
			if err := eachSubscription(ctx, f, visit); err != nil {
				return err
			}
		}
	}
	d.Finish(sink)
	return nil
}

// survey adds a file's users and products to d, and reports whether it has subscriptions.
func survey(ctx context.Context, f *input.File, d *Directory, pages *adapter.Pages, sink sources.Sink) (bool, error) {
	var entries, subscriptions, keyless int
	var replies []page
	err := walk(ctx, f, func(p page) { replies = append(replies, p) }, func(r Resource) error {
		if entries++; !r.isSubscription() {
			addListed(d, r)
		} else if subscriptions++; !r.holdsKey() && r.Damage == nil {
			keyless++
		}
		return nil
	})
	switch {
	case err != nil || subscriptions == 0:
		return false, err
	case keyless == subscriptions:
		return false, f.Errorf(0, "no subscription in it has a key: there are only ids or placeholders. %s", advice)
	}
	for _, p := range replies {
		pages.Note(f, "", p.NextLink != "")
	}
	if len(replies) > 0 && replies[0].Count > entries && replies[len(replies)-1].NextLink == "" {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "count", "%s counts %d subscriptions and holds %d. Check that the others are meant to stay behind.", f.Name, replies[0].Count, entries))
	}
	return true, nil
}

// An entry that shows no kind is taken for a subscription, so that it is reported.
func (r Resource) isSubscription() bool { return r.Kind == Subscriptions || r.Kind == "" }

func addListed(d *Directory, r Resource) {
	if r.Kind == Users || r.Kind == Products {
		d.HasUsers = d.HasUsers || r.Kind == Users
		d.Add(r)
	}
}

func addCompanions(ctx context.Context, lists []*input.File, d *Directory) error {
	return adapter.VisitCompanions(lists, companions, detect, func(f *input.File) error {
		return walk(ctx, f, func(page) {}, func(r Resource) error { addListed(d, r); return nil })
	})
}

func eachSubscription(ctx context.Context, f *input.File, visit func(Resource) error) error {
	return walk(ctx, f, func(page) {}, func(r Resource) error {
		if !r.isSubscription() {
			return nil
		}
		return visit(r)
	})
}

func walk(ctx context.Context, f *input.File, visitPage func(page), visit func(Resource) error) error {
	wrapped := f.Shape().Has(exampleBody)
	return f.Walk(func(v input.Value) error {
		if err := ctx.Err(); err != nil || wrapped && v.Path == input.Document {
			return err
		}
		r := Decode(v)
		if r.Kind == "" && !strings.HasSuffix(v.Path, "[]") {
			var p struct{ NextLink, Count input.Text }
			if err := v.Decode(&p); err != nil {
				return f.Errorf(v.Line, "%w", err)
			}
			count, _ := strconv.Atoi(string(p.Count))
			visitPage(page{string(p.NextLink), count})
			return nil
		}
		r.Origin = sources.Origin{File: f.Name, Line: v.Line}
		return visit(r)
	}, paths...)
}
