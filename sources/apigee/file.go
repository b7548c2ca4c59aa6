package apigee

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// fileFormat reads saved API replies, Terraform state, and the files of apigeecli, apigee-migrate-tool,
// the Maven config plugin, Sackmesser, the migration assessment tool and StackQL.
var fileFormat = input.Format{Name: "apigee", Detect: detect, Read: read}

// A fileReader goes over the files twice: first to index the owners, and then to stream the keys.
type fileReader struct {
	directory *directory
	sink      sources.Sink
	// hasGroupExport is set if one of the files is apigeecli's export of AppGroup apps, which lacks their details.
	hasGroupExport bool
	details        map[appRef]appDetails
	// assessedApps are those of the assessment tool that have been sent. It writes each app twice.
	assessedApps map[digest]bool
	pages        adapter.Pages
	tally        fileTally
}

type appRef struct {
	owner ownerRef
	name  input.Text
}

// appDetails are what one file tells of an app whose keys another file may list without them.
type appDetails struct {
	callbackURL string
	attributes  attributeList
	status      input.Text
	// createdBy tells an app of Edge.
	createdBy string
	// err is set if the app's entry is malformed, so that its status is not known.
	err error
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	r := &fileReader{
		directory:      newDirectory(),
		sink:           sink,
		hasGroupExport: slices.ContainsFunc(files, isGroupExport),
		details:        map[appRef]appDetails{},
		assessedApps:   map[digest]bool{},
		tally:          newFileTally(),
	}
	files = r.filesToRead(files)
	if err := r.indexAll(ctx, files); err != nil {
		return err
	}
	for _, f := range files {
		if err := r.sendFile(ctx, f); err != nil {
			return err
		}
	}

	if f := r.pages.Unfinished(); f != nil {
		return f.Errorf(0, "the saved reply is cut short: its nextPageToken points to a page that is not here; "+
			"save every page, in one file or in numbered files, or read the organization itself with apigee:ORG")
	}
	r.tally.warn(sink, r.directory)
	return nil
}

// indexAll is the first pass. It also reads the files that lie beside those of the source.
func (r *fileReader) indexAll(ctx context.Context, files []*input.File) error {
	companions := adapter.NewCompanions(files)
	for _, f := range files {
		beside, err := companions.Beside(f, companionsOf(f)...)
		if err != nil {
			return err
		}
		for _, next := range append([]*input.File{f}, beside...) {
			if err := walk(ctx, next, r.index); err != nil {
				return err
			}
		}
	}
	return nil
}

// index takes an owner, a company's member or an app's details from the element.
func (r *fileReader) index(e element) error {
	if e.Path == appRowPath {
		return nil
	}
	if e.problem != nil && !hasKeyColumn(e.file.Header(tableOptions)) {
		return e.file.Errorf(e.Line, "a developer's row cannot be read, so its status is not known. %s", e.problem.Message)
	}
	if strings.HasSuffix(e.Path, ".*") && e.Raw[0] != '{' {
		return e.file.Errorf(e.Line, "%s must be a list, or have an object under each name", strings.TrimSuffix(e.Path, ".*"))
	}

	if kind := e.ownerKind(); kind != "" {
		r.indexOwner(e, kind)
		return nil
	}
	mayCompleteGroupExport := r.hasGroupExport && e.mentions(`"appGroup"`)
	if e.isMaven() || mayCompleteGroupExport {
		r.indexDetails(e)
	}
	return nil
}

func (r *fileReader) indexOwner(e element, kind sources.OwnerKind) {
	var fields struct {
		memberJSON
		DeveloperID, Status, UserName input.Text
	}
	_ = e.Decode(&fields) // addJSON notes what is malformed

	// A company's members are listed like developers, but with only an e-mail and a role.
	isBareEmail := kind == sources.Developer && fields.DeveloperID+fields.Status+fields.UserName == ""
	if !isBareEmail {
		r.directory.addJSON(kind, e.Raw)
		return
	}
	if company, above := parentFolders(e.file); above == "companies" {
		r.directory.addMember(company, fields.memberJSON)
	}
}

func (r *fileReader) indexDetails(e element) {
	app := e.app()
	details := appDetails{callbackURL: app.CallbackURL, attributes: app.Attributes}
	if e.isMaven() {
		details.status = app.Status
		details.createdBy = app.CreatedBy
	}
	if e.isMaven() && !e.mentions(`"consumerKey"`) {
		details.err = app.err
	}

	isEmpty := details.callbackURL == "" && len(details.attributes) == 0 && details.status == ""
	if isEmpty && details.err == nil {
		return
	}
	// Where an app is listed twice, the later entry must not open what the earlier one shut.
	ref := appRef{owner: r.ownerOf(e, app), name: app.Name}
	earlier := r.details[ref]
	details.err = cmp.Or(earlier.err, details.err)
	if status, _ := input.ParseStatus(string(earlier.status)); status == input.Off || status == input.Pending {
		details.status = earlier.status
	}
	r.details[ref] = details
}

// ownerOf looks for the app's owner wherever one of the tools puts it. It returns the zero ownerRef if there is none.
func (r *fileReader) ownerOf(e element, app appJSON) ownerRef {
	if e.isMaven() {
		return e.mavenOwner()
	}

	owner := r.directory.ownerOf(app)
	if e.Path == input.Document && owner.kind != sources.AppGroup {
		// Any folder may lie in one named apps, so one that is no e-mail must be a known company.
		folder := folderOwner(e.file)
		isKnownCompany := app.DeveloperID == "" && r.directory.has(folder)
		if folder.kind == sources.Developer || isKnownCompany {
			return folder
		}
	}
	if !owner.isZero() {
		return owner
	}

	// The CSV of apigee-migrate-tool has a column for the developer's e-mail.
	var fields struct{ Developer string }
	_ = e.Decode(&fields) // a field that does not fit stays empty
	if fields.Developer != "" {
		return developerRef(fields.Developer)
	}

	group, hasSuffix := strings.CutSuffix(filepath.Base(e.file.Name), groupAppsSuffix)
	fileNamesGroup := hasSuffix && group != ""
	if fileNamesGroup && app.DeveloperID == "" {
		return groupRef(group)
	}
	return ownerRef{}
}

// silentListLimits are the lengths at which Apigee ends a list of apps without saying that there are more.
var silentListLimits = []int{100, 1000, 10000}

// sendFile is the second pass over one file.
func (r *fileReader) sendFile(ctx context.Context, f *input.File) error {
	listedApps := 0
	return walk(ctx, f, func(e element) error {
		if e.Path == terraformUnread {
			r.tally.unreadResources++
			return nil
		}
		if e.ownerKind() != "" || e.isProduct() || r.isSecondCopy(e) {
			return nil
		}
		if e.Path == "app[]" {
			listedApps++
		}
		morePages, isRemainder := e.asReplyRemainder()
		if !isRemainder {
			return r.sendApp(e)
		}

		r.pages.Note(f, "", morePages)
		looksLikeOnlyPage := e.Document == 0 && !morePages
		if looksLikeOnlyPage && slices.Contains(silentListLimits, listedApps) {
			adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
				"A reply in %s lists exactly %s, where Apigee cuts a list without a word. "+
					"Make sure that the pages after it are saved too, or read the organization itself.",
				f.Name, display.Count(listedApps, "app"))
		}
		return nil
	})
}

func (r *fileReader) sendApp(e element) error {
	if e.problem != nil {
		r.tally.keys++
		return r.sink.Add(sources.Record{Origin: sources.Origin{File: e.file.Name, Line: e.Line}, Problem: e.problem})
	}
	if e.Raw[0] == '"' {
		r.tally.keylessApps++ // a list that is not expanded has only names or ids
		return nil
	}

	app := e.app()
	owner := r.ownerOf(e, app)
	details, hasDetails := r.details[appRef{owner: owner, name: app.Name}]
	details.complete(&app)
	records := r.directory.records(app, appContext{
		file:      e.file.Name,
		line:      e.Line,
		owner:     owner,
		unbounded: app.isFromEdge(),
	})

	if len(records) == 0 {
		// The Maven plugin lists an app and its keys apart.
		if !e.isMaven() {
			r.tally.keylessApps++
		}
		return nil
	}
	r.tally.addKeys(owner, records)
	r.tally.addLosses(e, app, owner)
	r.tallyOwner(e, app, owner)
	lacksDetails := !hasDetails && app.CallbackURL == "" && len(app.Attributes) == 0
	if lacksDetails && isGroupExport(e.file) {
		r.tally.appsWithoutDetails++
	}

	for _, record := range records {
		if err := r.sink.Add(record); err != nil {
			return err
		}
	}
	return nil
}

// complete fills in what the app does not say itself.
func (d appDetails) complete(app *appJSON) {
	app.CallbackURL = cmp.Or(app.CallbackURL, d.callbackURL)
	app.Status = cmp.Or(app.Status, d.status)
	app.CreatedBy = cmp.Or(app.CreatedBy, d.createdBy)
	app.err = cmp.Or(app.err, d.err)
	if len(app.Attributes) == 0 {
		app.Attributes = d.attributes
	}
}

// tallyOwner notes an owner that the files do not name or do not describe.
func (r *fileReader) tallyOwner(e element, app appJSON, owner ownerRef) {
	// A Maven file that is written by hand tells of no organization, in which an owner could be inactive.
	isHandwritten := e.isMaven() && !app.isExported()
	switch {
	case app.err != nil:
		// Its records have a problem of their own.
	case owner.isZero():
		// So have those of an app whose developer is known only by an id.
		if app.DeveloperID == "" {
			r.tally.ownerlessApps++
		}
	case !isHandwritten && !r.directory.has(owner):
		r.tally.unknownOwners[owner] = true
	}
}
