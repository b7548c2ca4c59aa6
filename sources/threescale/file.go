package threescale

import (
	"context"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const exportAdvice = "Save /admin/api/applications.xml, which holds every kind of credential, " +
	"or read the portal itself as 3scale:URL."

// fileFormat reads lists of applications, with the accounts, services and application plans that they refer to.
var fileFormat = input.Format{Name: "3scale", Detect: detect, Read: readFiles}

// companionNames are looked for beside a file of applications.
var companionNames = []string{
	"accounts.json", "accounts.xml",
	"services.json", "services.xml",
	"application_plans.json", "application_plans.xml",
}

// readFiles goes through the applications three times, so that it need not keep
// them: to check the files, to note the names, and to send the records.
func readFiles(ctx context.Context, files []*input.File, sink sources.Sink) error {
	dir := newDirectory(exportAdvice)
	var saved savedPages
	lists, err := surveyFiles(ctx, files, dir, &saved, sink)
	if err != nil {
		return err
	}
	addCompanion := func(f *input.File) error {
		v := dir.collector()
		v.page = saved.collector(f)
		return v.walk(f)
	}
	if err := adapter.VisitCompanions(lists, companionNames, isList, addCompanion); err != nil {
		return err
	}
	saved.warnOfGaps(sink)

	err = eachApplication(ctx, lists, func(app application) error {
		dir.note(app)
		return nil
	})
	if err != nil {
		return err
	}
	err = eachApplication(ctx, lists, func(app application) error { return sink.Add(dir.record(app)) })
	if err != nil {
		return err
	}
	dir.warnOfTotals(sink)
	return nil
}

func eachApplication(ctx context.Context, lists []*input.File, visit func(application) error) error {
	v := visitor{application: func(app application) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(app)
	}}
	for _, f := range lists {
		if err := v.walk(f); err != nil {
			return err
		}
	}
	return nil
}

// surveyFiles adds the accounts, services and application plans to dir, and returns the files that have applications.
func surveyFiles(ctx context.Context, files []*input.File, dir *directory, saved *savedPages, sink sources.Sink) ([]*input.File, error) {
	var (
		lists    []*input.File
		refusals []error
	)
	for _, f := range files {
		if export := keylessExport(f); export != "" {
			refusals = append(refusals, f.Errorf(0, "this is %s. %s", export, exportAdvice))
			continue
		}
		hasApplications, err := surveyFile(ctx, f, dir, saved)
		if err != nil {
			return nil, err
		}
		if hasApplications {
			lists = append(lists, f)
		}
	}

	if len(lists) == 0 && len(refusals) > 0 {
		return nil, refusals[0]
	}
	if len(lists) == 0 {
		return nil, files[0].Errorf(0, "there are no applications in it. %s", exportAdvice)
	}
	if err := saved.checkApplications(); err != nil {
		return nil, fmt.Errorf("%s: the list is cut short: %w. Save every page, or read 3scale:URL", lists[0].Name, err)
	}
	// Beside a file of applications, one that is not read is only worth a warning.
	for _, refusal := range refusals {
		adapter.WarnSource(sink, reason.NotCarried, "", "%v", refusal)
	}
	return lists, nil
}

// surveyFile adds what f holds to dir and to saved, and reports whether it has applications.
func surveyFile(ctx context.Context, f *input.File, dir *directory, saved *savedPages) (bool, error) {
	var applications, keyless int
	v := dir.collector()
	v.page = saved.collector(f)
	v.application = func(app application) error {
		applications++
		_, problem := dir.credential(app)
		// InvalidValue means two credentials, between which a later list of services may choose.
		lacksCredential := problem != nil && problem.Reason != reason.InvalidValue
		if lacksCredential && app.decodeErr == nil {
			keyless++
		}
		return ctx.Err()
	}
	if err := v.walk(f); err != nil {
		return false, err
	}

	if applications > 0 && keyless == applications {
		return false, f.Errorf(0, "no application in it has a user_key or an application_id, "+
			"and neither id nor provider_verification_key is a key. %s", exportAdvice)
	}
	saved.applications += applications
	return applications > 0, nil
}
