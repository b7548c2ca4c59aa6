package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/internal/gateway/all"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

// The parts of the help that name the gateways.
var (
	sourceHelp = display.Wrap("SOURCE is a file, a folder, - for stdin, or a live gateway: "+
		display.Or(all.Gateways.LiveForms())+". Several may be given. A file's format is detected from its content.", 80)
	formatChoices = "csv, json, jsonl, xlsx, " + display.Or(all.Gateways.FormatNames())
	// workspaceGateways are those that --source-header and --workspace are for.
	workspaceGateways = display.Or(all.Gateways.TakingHeadersAndWorkspaces())
)

// multiSource reads several sources in turn, as one.
type multiSource []sources.Source

func (m multiSource) Read(ctx context.Context, sink sources.Sink) error {
	for _, source := range m {
		if err := source.Read(ctx, sink); err != nil {
			return err
		}
	}
	return nil
}

// source returns all of the job's inputs as one source: first the files, then each live gateway.
func (c *cli) source(job jobfile.Job, tokens *commandTokens) (sources.Source, error) {
	if len(job.Source.Inputs) == 0 {
		return nil, errors.New("no source is named; give a file, a folder, - or a live gateway such as kong:URL, " +
			"or a job file with --config")
	}

	var joined multiSource
	var paths []string
	for _, input := range job.Source.Inputs {
		live, address, isLive := all.Gateways.ParseLive(input)
		if !isLive {
			paths = append(paths, input)
			continue
		}
		source, err := c.liveSource(job, live, address, tokens)
		if err != nil {
			return nil, err
		}
		joined = append(joined, source)
	}
	// The files are one source, since one may complete another.
	if len(paths) > 0 {
		joined = slices.Insert(joined, 0, c.fileSource(job.Source, paths))
	}
	return joined, nil
}

func (c *cli) fileSource(s jobfile.Source, paths []string) sources.Source {
	return file.New(paths, file.Options{
		From:          s.From,
		Encoding:      s.Encoding,
		Sheet:         s.Sheet,
		DateOrder:     s.DateOrder,
		Timezone:      s.Timezone,
		Records:       s.Records,
		Columns:       s.Columns,
		IgnoreColumns: s.IgnoreColumns,
		Statuses:      s.Statuses,
		Workspaces:    s.Workspaces,
		Stdin:         c.stdin,
	})
}

func (c *cli) liveSource(job jobfile.Job, live gateway.Live, address string, tokens *commandTokens) (sources.Source, error) {
	given := gateway.Settings{
		Connection:   c.connection(job, job.Source.Rate),
		Address:      address,
		Endpoint:     job.Source.Endpoint,
		Token:        c.secret("KEYHAUL_SOURCE_TOKEN"),
		Headers:      job.Source.Headers,
		Workspaces:   job.Source.Workspaces,
		TargetTokens: c.credentials(job),
		Getenv:       c.getenv,
	}
	if tokens != nil {
		given.Tokens = tokens
	}
	if err := checkLiveSettings(live, given, job.Source.Inputs); err != nil {
		return nil, err
	}
	return live.Open(given)
}

// secretInURL matches a URL with a user, a password or a query.
var secretInURL = regexp.MustCompile(`://[^/]*@|://.*\?`)

// checkLiveSettings refuses settings that would give a secret away, or be ignored.
func checkLiveSettings(live gateway.Live, given gateway.Settings, inputs []string) error {
	// Checked here as well as in the adapter, since the address is about to be saved.
	if secretInURL.MatchString(given.Address) || secretInURL.MatchString(given.Endpoint) {
		return fmt.Errorf("the %s address must hold no user, password or query; "+
			"put the token in KEYHAUL_SOURCE_TOKEN", live.Prefix)
	}

	// A job has one token and one endpoint, which a gateway of another kind must not be sent.
	if given.BearerTokens() != nil || given.Endpoint != "" {
		for _, input := range inputs {
			other, _, isLive := all.Gateways.ParseLive(input)
			if isLive && other.Prefix != live.Prefix {
				return fmt.Errorf("--source-token-command, KEYHAUL_SOURCE_TOKEN and --source-endpoint cannot serve both %s and %s; "+
					"run one job for each, or export one first", live.Prefix, other.Prefix)
			}
		}
	}

	hasHeadersOrWorkspaces := len(given.Headers) > 0 || len(given.Workspaces) > 0
	if hasHeadersOrWorkspaces && !live.TakesHeadersAndWorkspaces {
		return fmt.Errorf("--source-header and --workspace are for %s, and would do nothing for %s; leave them out",
			workspaceGateways, live.Prefix)
	}
	return nil
}
