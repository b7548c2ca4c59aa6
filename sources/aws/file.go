package aws

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const exportAdvice = "Export with 'aws apigateway get-api-keys --include-values', or read the gateway itself as aws:REGION."

// fileFormat reads listings, which are the output of get-api-keys, and the CSV that import-api-keys takes.
var fileFormat = input.Format{Name: "aws", Detect: detect, Read: readFiles}

func detect(f *input.File) bool {
	if isJSONOrYAML(f) {
		return detectListing(f.Shape())
	}
	return detectImportFile(f)
}

func isJSONOrYAML(f *input.File) bool {
	syntax := f.Shape().Syntax
	return syntax == input.JSON || syntax == input.YAML
}

// A keyFile is read twice, since a key's name depends on the keys after it.
type keyFile interface {
	// survey checks the file and notes the names of its keys.
	survey(ctx context.Context, names *adapter.Names, sink sources.Sink) error
	eachKey(ctx context.Context, visit func(apiKey) error) error
}

func readFiles(ctx context.Context, files []*input.File, sink sources.Sink) error {
	var (
		names    adapter.Names
		pages    = adapter.Pages{OneList: true}
		keyFiles []keyFile
		refusals []error
	)
	for _, f := range files {
		var file keyFile = &importFile{File: f}
		if isJSONOrYAML(f) {
			if err := refuseUsagePlanOutput(f); err != nil {
				refusals = append(refusals, err)
				continue
			}
			file = listing{File: f, pages: &pages}
		}
		if err := file.survey(ctx, &names, sink); err != nil {
			return err
		}
		keyFiles = append(keyFiles, file)
	}

	// Keys may lie beside a file that is not read, in any format. If there are none, these warnings become the error.
	for _, refusal := range refusals {
		adapter.WarnSource(sink, reason.NotCarried, "", "%v", refusal)
	}
	err := pages.Check(sink, "NextToken or position", "Export again without --max-items, --limit or --no-paginate.")
	if err != nil {
		return err
	}

	send := func(key apiKey) error { return sink.Add(key.record(&names)) }
	for _, file := range keyFiles {
		if err := file.eachKey(ctx, send); err != nil {
			return err
		}
	}
	return nil
}

func warnOfNoKeys(f *input.File, sink sources.Sink) {
	adapter.WarnSource(sink, reason.DoubtfulSource, "",
		"%s lists no keys. Check the account and the region that it came from.", f.Name)
}
