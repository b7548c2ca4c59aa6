package awsdata

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const advice = "Export with 'aws apigateway get-api-keys --include-values', or read the gateway itself as aws:REGION."

// Format reads the output of get-api-keys, and the CSV that import-api-keys takes.
var Format = input.Format{Name: "aws", Detect: detect, Read: read}

func detect(f *input.File) bool {
	if isListing(f) {
		return detectListing(f.Shape())
	}
	return detectImport(f)
}

func isListing(f *input.File) bool {
	syntax := f.Shape().Syntax
	return syntax == input.JSON || syntax == input.YAML
}

// A keyFile is read twice: once to check it and note its names, and once for the records.
type keyFile interface {
	survey(ctx context.Context, names *adapter.Names, sink sources.Sink) error
	each(ctx context.Context, visit func(Key) error) error
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	var (
		names    adapter.Names
		pages    = adapter.Pages{OneList: true}
		keyFiles []keyFile
		aside    []error
	)
	for _, f := range files {
		var file keyFile = &importFile{File: f}
		if isListing(f) {
			if err := aboutPlans(f); err != nil {
				aside = append(aside, err)
				continue
			}
			file = listing{f, &pages}
		}
		if err := file.survey(ctx, &names, sink); err != nil {
			return err
		}
		keyFiles = append(keyFiles, file)
	}
	for _, err := range aside {
		if len(keyFiles) == 0 {
			return err
		}
		sink.Warn(*adapter.Problem(reason.NotCarried, "", "%v", err))
	}
	if err := pages.Check(sink, "NextToken or position", "Export again without --max-items, --limit or --no-paginate."); err != nil {
		return err
	}
	for _, file := range keyFiles {
		if err := file.each(ctx, func(k Key) error { return sink.Add(k.Record(&names)) }); err != nil {
			return err
		}
	}
	return nil
}

func warnOfNoKeys(f *input.File, sink sources.Sink) {
	sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "%s lists no keys. Check the account and the region that it came from.", f.Name))
}
