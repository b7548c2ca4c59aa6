package main

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/auth"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// optionsWithoutSource turns a job's settings into the engine's, for a rollback.
func (c *cli) optionsWithoutSource(job jobfile.Job) migrate.Options {
	return migrate.Options{
		Target: migrate.Target{
			Connection: c.connection(job, job.Limits.Rate),
			Org:        job.Target.Org,
			Endpoint:   job.Target.Endpoint,
			Tokens:     c.credentials(job),
		},
		Workers:    job.Limits.Workers,
		Checkpoint: job.Checkpoint,
		Strict:     job.Strict,
		Overwrite:  job.OnConflict == "overwrite",
		Prune:      job.Prune,
		Progress:   c.showProgress,
	}
}

// options adds the source and its mapping.
func (c *cli) options(job jobfile.Job) (migrate.Options, error) {
	return c.optionsWithTokens(job, tokensOf(job))
}

// optionsWithTokens is options for a caller that asks the token commands too.
func (c *cli) optionsWithTokens(job jobfile.Job, tokens jobTokens) (migrate.Options, error) {
	opts := c.optionsWithoutSource(job)
	if tokens.target != nil {
		opts.Target.Tokens = tokens.target
	}
	source, err := c.source(job, tokens.source)
	if err != nil {
		return opts, err
	}
	opts.Source = source
	opts.Mapping = mapping(job.Mapping)
	return opts, nil
}

// connect gives the client for a command that calls the target without running a job, and the settings behind it.
func (c *cli) connect(flags *jobFlags) (*apigee.Client, jobfile.Job, error) {
	job, err := flags.resolve(nil)
	if err != nil {
		return nil, job, err
	}
	client, err := apigee.New(apigee.Config{
		Connection: c.connection(job, job.Limits.Rate),
		Org:        job.Target.Org,
		Endpoint:   job.Target.Endpoint,
		Tokens:     c.credentials(job),
	})
	return client, job, err
}

func (c *cli) connection(job jobfile.Job, rate float64) sources.Connection {
	return sources.Connection{
		Rate:      rate,
		CAFile:    job.Target.CAFile,
		AllowHTTP: job.Target.AllowHTTP,
		Timeout:   job.Limits.Timeout,
		RetryFor:  job.Limits.RetryFor,
		Logger:    c.log,
	}
}

// credentials gives tokens for the target org.
func (c *cli) credentials(job jobfile.Job) auth.Credentials {
	return auth.Credentials{
		Command:    job.Target.Command,
		Dir:        job.Target.CommandDir,
		File:       job.Target.Credentials,
		Static:     c.secret("APIGEE_TOKEN"),
		Connection: c.connection(job, 0),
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
	isEmpty := func(name string) bool { return name == "" }
	return sources.Mapping{
		Owner:           m.Owner,
		App:             m.App,
		OwnerDomain:     m.OwnerDomain,
		OwnerTemplate:   m.OwnerTemplate,
		AppTemplate:     m.AppTemplate,
		Products:        products,
		DefaultProducts: slices.DeleteFunc(slices.Clone(m.DefaultProducts), isEmpty),
		AddProducts:     slices.DeleteFunc(slices.Clone(m.AddProducts), isEmpty),
		Select: sources.Selection{
			Owners:   m.Select.Owners,
			Products: m.Select.Products,
			Statuses: m.Select.Statuses,
			Tags:     m.Select.Tags,
		},
	}
}
