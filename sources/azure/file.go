package azure

import (
	"context"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const exportAdvice = "Azure's lists carry no keys: add each subscription's listSecrets reply to its entry, " +
	"or read the service itself as azure:RESOURCE_ID."

// fileFormat reads lists of subscriptions, with the users and products that they refer to.
var fileFormat = input.Format{Name: "azure", Detect: detect, Read: readFiles}

// exampleBody is where the examples of Azure's API reference have the reply.
const exampleBody = "responses.200.body"

// itemPaths are where a file may have its resources.
var itemPaths = []string{"value[]", exampleBody + ".value[]", "[]", input.Document, exampleBody}

// companionNames are looked for beside a file of subscriptions.
var companionNames = []string{"users.json", "products.json"}

func detect(f *input.File) bool {
	for _, path := range itemPaths {
		item := adapter.ItemShape{Shape: f.Shape(), Path: path}
		idAndType := strings.ToLower(item.Text("id") + item.Text("type"))
		namesProvider := strings.Contains(idAndType, "microsoft.apimanagement/service")
		isFlatSubscription := item.Has("primaryKey") && item.HasAny("scope", "secondaryKey")
		isSubscription := isFlatSubscription || item.Has("properties.scope")
		if namesProvider || isSubscription {
			return true
		}
	}
	return false
}

// readFiles goes through the subscriptions three times, so that it need not keep
// them: to check the files, to note the names, and to send the records.
func readFiles(ctx context.Context, files []*input.File, sink sources.Sink) error {
	dir := newDirectory(exportAdvice)
	pages := adapter.Pages{OneList: true}
	var lists []*input.File
	for _, f := range files {
		hasSubscriptions, err := surveyFile(ctx, f, dir, &pages, sink)
		if err != nil {
			return err
		}
		if hasSubscriptions {
			lists = append(lists, f)
		}
	}
	if len(lists) == 0 {
		return files[0].Errorf(0, "there are no subscriptions in it. "+
			"Export them with their keys, or read the service itself as azure:RESOURCE_ID")
	}
	err := pages.Check(sink, "nextLink", "Follow each nextLink and save every page, or read azure:RESOURCE_ID.")
	if err != nil {
		return err
	}
	if err := addCompanions(ctx, lists, dir); err != nil {
		return err
	}

	err = eachSubscription(ctx, lists, func(sub resource) error {
		dir.note(sub)
		return nil
	})
	if err != nil {
		return err
	}
	err = eachSubscription(ctx, lists, func(sub resource) error { return dir.send(sub, sink) })
	if err != nil {
		return err
	}
	dir.warnOfTotals(sink)
	return nil
}

// surveyFile adds a file's users and products to dir, and reports whether it has subscriptions.
func surveyFile(ctx context.Context, f *input.File, dir *directory, pages *adapter.Pages, sink sources.Sink) (bool, error) {
	var items, subscriptions, keyless int
	var saved []savedPage
	keepPage := func(page savedPage) { saved = append(saved, page) }
	err := walk(ctx, f, keepPage, func(r resource) error {
		items++
		if !mayBeSubscription(r) {
			dir.add(r)
			return nil
		}
		subscriptions++
		if r.decodeErr == nil && !r.hasRealKey() {
			keyless++
		}
		return nil
	})
	if err != nil || subscriptions == 0 {
		return false, err
	}
	if keyless == subscriptions {
		return false, f.Errorf(0, "no subscription in it has a key: there are only ids or placeholders. %s", exportAdvice)
	}

	for _, page := range saved {
		pages.Note(f, "", page.more)
	}
	endsList := len(saved) > 0 && !saved[len(saved)-1].more
	if endsList && saved[0].count > items {
		adapter.WarnSource(sink, reason.DoubtfulSource, "count",
			"%s counts %d subscriptions and holds %d. Check that the others are meant to stay behind.",
			f.Name, saved[0].count, items)
	}
	return true, nil
}

// mayBeSubscription includes an item that shows no kind, so that it is reported.
func mayBeSubscription(r resource) bool { return r.kind == kindSubscriptions || r.kind == "" }

func addCompanions(ctx context.Context, lists []*input.File, dir *directory) error {
	return adapter.VisitCompanions(lists, companionNames, detect, func(f *input.File) error {
		return walk(ctx, f, ignorePage, func(r resource) error {
			dir.add(r)
			return nil
		})
	})
}

func eachSubscription(ctx context.Context, lists []*input.File, visit func(resource) error) error {
	for _, f := range lists {
		err := walk(ctx, f, ignorePage, func(r resource) error {
			if !mayBeSubscription(r) {
				return nil
			}
			return visit(r)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A savedPage is what a reply says around its items.
type savedPage struct {
	// more is set if it has a nextLink.
	more bool
	// count is the length of the whole list, or 0.
	count int
}

func ignorePage(savedPage) {}

// walk visits each resource of a file, and each page after its resources.
func walk(ctx context.Context, f *input.File, visitPage func(savedPage), visit func(resource) error) error {
	isExample := f.Shape().Has(exampleBody)
	return f.Walk(func(value input.Value) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if isExample && value.Path == input.Document {
			return nil // what surrounds the example's reply is no page
		}

		r := decodeResource(value)
		isInList := strings.HasSuffix(value.Path, "[]")
		if isInList || r.kind != "" {
			r.origin = sources.Origin{File: f.Name, Line: value.Line}
			return visit(r)
		}

		var page struct{ NextLink, Count input.Text }
		if err := value.Decode(&page); err != nil {
			return f.Errorf(value.Line, "%w", err)
		}
		count, _ := strconv.Atoi(string(page.Count)) // a page need not have one
		visitPage(savedPage{more: page.NextLink != "", count: count})
		return nil
	}, itemPaths...)
}
