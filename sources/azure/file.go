package azure

import (
	"context"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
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
	var saved savedLists
	var lists []*input.File
	for _, f := range files {
		hasSubscriptions, err := surveyFile(ctx, f, dir, &saved)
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
	if err := addCompanions(ctx, lists, dir, &saved); err != nil {
		return err
	}
	if err := saved.check(sink); err != nil {
		return err
	}

	err := eachSubscription(ctx, lists, func(sub resource) error {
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

// surveyFile adds a file's users and products to dir and its pages to saved, and reports whether it has subscriptions.
func surveyFile(ctx context.Context, f *input.File, dir *directory, saved *savedLists) (bool, error) {
	var subscriptions, keyless int
	err := saved.walk(ctx, f, func(r resource) {
		if !mayBeSubscription(r) {
			dir.add(r)
			return
		}
		subscriptions++
		if r.decodeErr == nil && !r.hasRealKey() {
			keyless++
		}
	})
	if err != nil || subscriptions == 0 {
		return false, err
	}
	if keyless == subscriptions {
		return false, f.Errorf(0, "no subscription in it has a key: there are only ids or placeholders. %s", exportAdvice)
	}
	return true, nil
}

// mayBeSubscription includes an item that shows no kind, so that it is reported.
func mayBeSubscription(r resource) bool { return r.kind == kindSubscriptions || r.kind == "" }

func addCompanions(ctx context.Context, lists []*input.File, dir *directory, saved *savedLists) error {
	return adapter.VisitCompanions(lists, companionNames, detect, func(f *input.File) error {
		if saved.has(f) {
			return nil
		}
		return saved.walk(ctx, f, dir.add)
	})
}

func eachSubscription(ctx context.Context, lists []*input.File, visit func(resource) error) error {
	for _, f := range lists {
		err := walk(ctx, f, func(savedPage) {}, func(r resource) error {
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
