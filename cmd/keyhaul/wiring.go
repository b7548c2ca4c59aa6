package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/apigee/auth"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/aws"
	"github.com/keyhaul/keyhaul/sources/azure"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/kong"
	"github.com/keyhaul/keyhaul/sources/threescale"
)

// options gives the job's source and mapping too, if it needs them.
func (c *cli) options(job jobfile.Job, needsSource bool) (opts migrate.Options, err error) {
	opts = migrate.Options{
		Target: migrate.Target{
			Connection: c.connection(job, job.Limits.Rate), Org: job.Target.Org, Endpoint: job.Target.Endpoint, Tokens: c.credentials(job),
		},
		Workers: job.Limits.Workers, Checkpoint: job.Checkpoint,
		Strict: job.Strict, Overwrite: job.OnConflict == "overwrite", Prune: job.Prune,
		Progress: c.showProgress,
	}
	if needsSource {
		opts.Mapping = mapping(job.Mapping)
		opts.Source, err = c.source(job)
	}
	return opts, err
}

func (c *cli) connection(job jobfile.Job, rate float64) sources.Connection {
	return sources.Connection{
		Rate: rate, CAFile: job.Target.CAFile, AllowHTTP: job.Target.AllowHTTP,
		Timeout: job.Limits.Timeout, RetryFor: job.Limits.RetryFor, Logger: c.log,
	}
}

func (c *cli) credentials(job jobfile.Job) auth.Credentials {
	return auth.Credentials{
		Command: job.Target.TokenCommand, File: job.Target.Credentials, Static: c.secret("APIGEE_TOKEN"), Connection: c.connection(job, 0),
	}
}

func (c *cli) secret(variable string) sources.Secret {
	return sources.NewSecret(strings.TrimSpace(c.getenv(variable)))
}

func mapping(m jobfile.Mapping) sources.Mapping {
	products := make(map[string][]string, len(m.Products))
	for old, names := range m.Products {
		products[old] = names
	}
	return sources.Mapping{
		Owner: m.Owner, App: m.App, OwnerDomain: m.OwnerDomain, OwnerTemplate: m.OwnerTemplate, AppTemplate: m.AppTemplate,
		Products: products, DefaultProducts: slices.DeleteFunc(slices.Clone(m.DefaultProducts), func(name string) bool { return name == "" }),
		Select: sources.Selection{Owners: m.Select.Owners, Products: m.Select.Products, Statuses: m.Select.Statuses, Tags: m.Select.Tags},
	}
}

// inTurn reads several sources as one.
type inTurn []sources.Source

func (all inTurn) Read(ctx context.Context, sink sources.Sink) error {
	for _, source := range all {
		if err := source.Read(ctx, sink); err != nil {
			return err
		}
	}
	return nil
}

func (c *cli) source(job jobfile.Job) (sources.Source, error) {
	s := job.Source
	if len(s.Inputs) == 0 {
		return nil, errors.New("no source is named; give a file, a folder, - or a live gateway such as kong:URL, or a job file with --config")
	}
	var all inTurn
	var paths []string
	for _, input := range s.Inputs {
		gateway, address := jobfile.SplitLive(input)
		if gateway == "" {
			paths = append(paths, input)
			continue
		}
		live, err := c.liveSource(job, gateway, address)
		if err != nil {
			return nil, err
		}
		all = append(all, live)
	}
	// The files are one source, since one may complete another.
	if len(paths) > 0 {
		all = slices.Insert(all, 0, file.New(paths, file.Options{
			From: s.From, Encoding: s.Encoding, Sheet: s.Sheet, DateOrder: s.DateOrder, Timezone: s.Timezone,
			Records: s.Records, Columns: s.Columns, Stdin: c.stdin,
		}))
	}
	return all, nil
}

var (
	variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	urlSecret    = regexp.MustCompile(`://[^/]*@|://.*\?`)
)

func (c *cli) liveSource(job jobfile.Job, gateway, address string) (sources.Source, error) {
	s, token := job.Source, c.secret("KEYHAUL_SOURCE_TOKEN")
	// Checked here as well as in the adapter, since the address is about to be saved.
	if urlSecret.MatchString(address) || urlSecret.MatchString(s.Endpoint) {
		return nil, fmt.Errorf("the %s address must hold no user, password or query; put the token in KEYHAUL_SOURCE_TOKEN", gateway)
	}
	for _, input := range s.Inputs {
		if other, _ := jobfile.SplitLive(input); other != "" && other != gateway && (!token.IsZero() || s.Endpoint != "") {
			return nil, fmt.Errorf("KEYHAUL_SOURCE_TOKEN and --source-endpoint cannot serve both %s and %s; run one job for each, or export one first", gateway, other)
		}
	}
	if gateway != "kong" && len(s.Headers)+len(s.Workspaces) > 0 {
		return nil, fmt.Errorf("--source-header and --workspace are for Kong, and would do nothing for %s; leave them out", gateway)
	}
	conn := c.connection(job, s.Rate)
	switch gateway {
	case "kong":
		headers := map[string]sources.Secret{}
		for name, variable := range s.Headers {
			if headers[name] = c.secret(variable); !variableName.MatchString(variable) || headers[name].IsZero() {
				return nil, fmt.Errorf("--source-header %s=VARIABLE must name an environment variable that is set, not the value itself", name)
			}
		}
		return kong.New(kong.Config{Connection: conn, URL: address, Token: token, Headers: headers, Workspaces: s.Workspaces}), nil
	case "aws":
		return aws.New(aws.Config{Connection: conn, Region: address, Endpoint: s.Endpoint}), nil
	case "azure":
		return azure.New(azure.Config{Connection: conn, ResourceID: address, Endpoint: s.Endpoint, Token: token}), nil
	case "3scale":
		return threescale.New(threescale.Config{Connection: conn, URL: address, Token: token}), nil
	}
	cfg := apigee.Config{Connection: conn, Org: address, Endpoint: s.Endpoint, Edge: gateway == "edge"}
	switch {
	case !token.IsZero():
		cfg.Tokens = oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token.Reveal()})
	case cfg.Edge:
		cfg.Username, cfg.Password = c.getenv("KEYHAUL_SOURCE_USER"), sources.NewSecret(c.getenv("KEYHAUL_SOURCE_PASSWORD"))
	default:
		cfg.Tokens = c.credentials(job)
	}
	return apigee.New(cfg), nil
}
