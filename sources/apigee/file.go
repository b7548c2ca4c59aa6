package apigee

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// fileFormat reads saved API replies, and the files of apigeecli, apigee-migrate-tool and the Maven config plugin.
var fileFormat = input.Format{Name: "apigee", Detect: detect, Read: read}

// A reading goes over the files twice: for the owners, and then for the keys, which it streams.
type reading struct {
	*directory
	sink sources.Sink
	// details are of apps whose keys another file may list without them.
	details map[appRef]appJSON
	pages   adapter.Pages

	keys, keyless, ownerless, thin int
	statusUnknown                  map[ownerRef]bool
}

type appRef struct {
	owner ownerRef
	name  input.Text
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	r := &reading{directory: newDirectory(), sink: sink, details: map[appRef]appJSON{}, statusUnknown: map[ownerRef]bool{}}
	companions := adapter.NewCompanions(files)
	hasGroupExport := slices.ContainsFunc(files, isGroupExport)
	for _, f := range files {
		beside, err := companions.Beside(f, companionsOf(f)...)
		if err != nil {
			return err
		}
		for _, f := range append([]*input.File{f}, beside...) {
			if err := walk(ctx, f, func(e item) error { return r.learn(e, hasGroupExport) }); err != nil {
				return err
			}
		}
	}
	for _, f := range files {
		if err := r.sendFile(ctx, f); err != nil {
			return err
		}
	}
	if f := r.pages.Unfinished(); f != nil {
		return f.Errorf(0, "the saved reply is cut short: its nextPageToken points to a page that is not here; save every page, in one file or in numbered files, or read the organization itself with apigee:ORG")
	}
	r.remark()
	return nil
}

func walk(ctx context.Context, f *input.File, visit func(item) error) error {
	defer f.Forget()
	each := func(e item) error { return cmp.Or(visit(e), ctx.Err()) }
	if f.Shape().Syntax != input.JSON && !isGroupExport(f) && f.Header(tableOptions) != nil {
		return walkTable(f, each)
	}
	return f.JSON(func(v input.Value) error { return each(item{file: f, Value: v}) }, paths(f)...)
}

// learn takes an owner, a company's member or an app's details from the entry.
func (r *reading) learn(e item, groupDetails bool) error {
	if e.problem != nil && !slices.ContainsFunc(e.file.Header(tableOptions), keyHeader.MatchString) {
		return e.file.Errorf(e.Line, "a developer's row cannot be read, so its status is not known. %s", e.problem.Message)
	}
	if kind := e.ownerKind(); kind != "" {
		var listed struct {
			companyMember
			DeveloperID, Status, UserName input.Text
		}
		_ = e.Decode(&listed) // AddJSON notes what is malformed
		company, above := folders(e.file)
		switch isBare := kind == sources.Developer && listed.DeveloperID+listed.Status+listed.UserName == ""; {
		case !isBare:
			r.AddJSON(kind, e.Raw)
		case above == "companies":
			r.AddMember(company, listed.companyMember)
		}
		return nil
	}
	_, maven := e.mavenOwner()
	if maven || groupDetails && bytes.Contains(e.Raw, []byte(`"appGroup"`)) {
		if app := e.app(); app.CallbackURL != "" || len(app.Attributes) > 0 || app.Status != "" && maven {
			details := appJSON{CallbackURL: app.CallbackURL, Attributes: app.Attributes}
			if maven {
				details.Status = app.Status
			}
			r.details[appRef{r.ownerOf(e, app), app.Name}] = details
		}
	}
	return nil
}

// app decodes an app. The Maven plugin writes an app's name and one key side by side.
func (e item) app() appJSON {
	app := decodeApp(e.Raw)
	if app.Keys != nil {
		return app
	}
	var beside struct{ ConsumerKey, ConsumerSecret json.RawMessage }
	if _ = e.Decode(&beside); beside.ConsumerKey != nil || beside.ConsumerSecret != nil || e.isKeyToImport() {
		app.Keys = make([]keyJSON, 1)
		_ = app.Keys[0].UnmarshalJSON(e.Raw)
		app.Status, app.Attributes = "", nil // they are the key's
	}
	return app
}

func (r *reading) ownerOf(e item, app appJSON) ownerRef {
	if owner, ok := e.mavenOwner(); ok {
		return owner
	}
	owner := r.OwnerOf(app)
	if e.Path == input.Document && owner.Kind != sources.AppGroup {
		// Any folder may lie in one named apps, so one that is no e-mail must be a known company.
		if folder := folderOwner(e.file); folder.Kind == sources.Developer || app.DeveloperID == "" && r.Has(folder) {
			return folder
		}
	}
	if owner != (ownerRef{}) {
		return owner
	}
	var named struct{ Developer string }
	if _ = e.Decode(&named); named.Developer != "" {
		return ownerRef{sources.Developer, named.Developer}
	}
	if group, ok := strings.CutSuffix(filepath.Base(e.file.Name), "__apps.json"); ok && group != "" && app.DeveloperID == "" {
		return ownerRef{sources.AppGroup, group}
	}
	return ownerRef{}
}

func (r *reading) sendFile(ctx context.Context, f *input.File) error {
	listed := 0
	return walk(ctx, f, func(e item) error {
		if e.ownerKind() != "" {
			return nil
		}
		if e.Path == "app[]" {
			listed++
		}
		var rest struct{ Name, AppID, NextPageToken input.Text }
		if e.Path != input.Document || e.Decode(&rest) != nil || rest.Name+rest.AppID != "" || bytes.Contains(e.Raw, []byte(`"consumerKey"`)) {
			return r.send(e)
		}
		// What is left of a reply after its list.
		r.pages.Note(f, "", rest.NextPageToken != "")
		if e.Document == 0 && rest.NextPageToken == "" && (listed == 100 || listed == 1000 || listed == 10000) {
			r.sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "A reply in %s lists exactly %s, where Apigee cuts a list without a word. Make sure that the pages after it are saved too, or read the organization itself.", f.Name, display.Count(listed, "app")))
		}
		return nil
	})
}

func (r *reading) send(e item) error {
	if e.problem != nil {
		r.keys++
		return r.sink.Add(sources.Record{Origin: sources.Origin{File: e.file.Name, Line: e.Line}, Problem: e.problem})
	}
	if e.Raw[0] == '"' {
		r.keyless++ // a list that is not expanded has names or ids
		return nil
	}
	app := e.app()
	_, maven := e.mavenOwner()
	at := appPlace{File: e.file.Name, Line: e.Line, Owner: r.ownerOf(e, app), Unbounded: app.CreatedBy+app.CompanyName != ""}
	details, found := r.details[appRef{at.Owner, app.Name}]
	app.CallbackURL, app.Status = cmp.Or(app.CallbackURL, details.CallbackURL), cmp.Or(app.Status, details.Status)
	if len(app.Attributes) == 0 {
		app.Attributes = details.Attributes
	}
	records := r.Records(app, at)
	switch {
	case len(records) == 0 && !maven:
		r.keyless++
	case len(records) == 0 || app.err != nil:
	case at.Owner == ownerRef{} && app.DeveloperID == "":
		r.ownerless++
	case at.Owner != ownerRef{} && !maven && !r.Has(at.Owner):
		r.statusUnknown[at.Owner] = true
	}
	if len(records) > 0 && isGroupExport(e.file) && !found && app.CallbackURL == "" && len(app.Attributes) == 0 {
		r.thin++
	}
	for _, record := range records {
		if err := r.sink.Add(record); err != nil {
			return err
		}
	}
	r.keys += len(records)
	return nil
}

// remark tells what the files, taken together, lack.
func (r *reading) remark() {
	say := func(code sources.Reason, format string, args ...any) {
		r.sink.Warn(*adapter.Problem(code, "", format, args...))
	}
	const export = "apigeecli apps export writes apps.json, and so does GET /apps?expand=true&includeCred=true"
	switch {
	case r.keys == 0 && r.keyless > 0:
		say(reason.DoubtfulSource, "The Apigee files list %s without credentials. Export them with their keys: "+export+".", display.Count(r.keyless, "app"))
	case r.keys == 0:
		say(reason.DoubtfulSource, "The Apigee files hold at most owners and settings. Keys come with the apps: "+export+"; the Maven plugin has them in importKeys.json.")
	case r.keyless > 0:
		say(reason.NotCarried, "Apps that are listed without a key do not move: %s.", display.Number(r.keyless))
	}
	if n := len(r.statusUnknown); n > 0 {
		say(reason.DoubtfulSource, "No file has the status or attributes of %s, and an inactive one would arrive active. Put developers.json, appgroups.json or companies.json beside the apps.", display.Count(n, "owner"))
	}
	if r.ownerless > 0 {
		say(reason.DoubtfulSource, "The files name no owner for %s. The Maven plugin exports keys so, and without status or expiry: a revoked key would arrive approved. Read the organization itself with apigee:ORG, or pass --owner.", display.Count(r.ownerless, "app"))
	}
	if r.thin > 0 {
		say(reason.NotCarried, "apigeecli exports AppGroup apps without attributes and callback URL, so any that %s had do not move. To get them, add apps.json or read the organization itself with apigee:ORG.", display.Count(r.thin, "app"))
	}
}
