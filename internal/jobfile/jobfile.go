// Package jobfile takes a YAML job file and gives a Job, the settings of one
// migration. It also gives a Job back as YAML, which is how the checkpoint
// stores it. docs/job-file.md lists the fields.
package jobfile

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/gateway/all"
)

// Version is the newest format that this build reads.
const Version = 1

// A Job holds no secret. Zero values stand for the defaults.
type Job struct {
	Version    int     `yaml:"version,omitempty"`
	Source     Source  `yaml:"source,omitempty"`
	Target     Target  `yaml:"target,omitempty"`
	Mapping    Mapping `yaml:"mapping,omitempty"`
	Limits     Limits  `yaml:"limits,omitempty"`
	Checkpoint string  `yaml:"checkpoint,omitempty"`
	Strict     bool    `yaml:"strict,omitempty"`
	OnConflict string  `yaml:"on_conflict,omitempty"`
	Prune      bool    `yaml:"prune,omitempty"`

	// File is the job file that was loaded, if any.
	File string `yaml:"-"`
	// FileDigests stand for what that file said, so that a later run can tell what has changed in it.
	FileDigests map[string]string `yaml:"-"`
}

// Source says what to read, and how.
type Source struct {
	Inputs List `yaml:"inputs,omitempty"`

	From      string            `yaml:"from,omitempty"`
	Encoding  string            `yaml:"encoding,omitempty"`
	Sheet     string            `yaml:"sheet,omitempty"`
	DateOrder string            `yaml:"date_order,omitempty"`
	Timezone  string            `yaml:"timezone,omitempty"`
	Records   string            `yaml:"records,omitempty"`
	Columns   map[string]string `yaml:"columns,omitempty"`

	IgnoreColumns List `yaml:"ignore_columns,omitempty"`
	// Statuses maps a source's own word to a status.
	Statuses map[string]string `yaml:"statuses,omitempty"`

	Endpoint   string  `yaml:"endpoint,omitempty"`
	Rate       float64 `yaml:"rate,omitempty"`
	Workspaces List    `yaml:"workspaces,omitempty"`
	// Headers maps a header to the environment variable that holds its value.
	Headers map[string]string `yaml:"headers,omitempty"`

	TokenCommand `yaml:",inline"`
}

// Target is the org and the way to it. CAFile and AllowHTTP serve a live source too.
type Target struct {
	Org          string `yaml:"org,omitempty"`
	Endpoint     string `yaml:"endpoint,omitempty"`
	Credentials  string `yaml:"credentials,omitempty"`
	TokenCommand `yaml:",inline"`
	CAFile       string `yaml:"ca_file,omitempty"`
	AllowHTTP    bool   `yaml:"allow_http,omitempty"`
}

// Mapping mirrors sources.Mapping.
type Mapping struct {
	Owner           string          `yaml:"owner,omitempty"`
	App             string          `yaml:"app,omitempty"`
	OwnerDomain     string          `yaml:"owner_domain,omitempty"`
	OwnerTemplate   string          `yaml:"owner_template,omitempty"`
	AppTemplate     string          `yaml:"app_template,omitempty"`
	Products        map[string]List `yaml:"products,omitempty"`
	DefaultProducts List            `yaml:"default_products,omitempty"`
	AddProducts     List            `yaml:"add_products,omitempty"`
	Select          Select          `yaml:"select,omitempty"`
}

// Select mirrors sources.Selection.
type Select struct {
	Owners   List `yaml:"owners,omitempty"`
	Products List `yaml:"products,omitempty"`
	Statuses List `yaml:"statuses,omitempty"`
	Tags     List `yaml:"tags,omitempty"`
}

// Limits pace the calls.
type Limits struct {
	Rate     float64       `yaml:"rate,omitempty"`
	Workers  int           `yaml:"workers,omitempty"`
	Timeout  time.Duration `yaml:"timeout,omitempty"`
	RetryFor time.Duration `yaml:"retry_for,omitempty"`
}

// A List may be written as a single value.
type List []string

// Clone returns a copy of j to which flags can add without changing j.
func (j Job) Clone() Job {
	j.Source.Columns = maps.Clone(j.Source.Columns)
	j.Source.Statuses = maps.Clone(j.Source.Statuses)
	j.Source.Headers = maps.Clone(j.Source.Headers)
	j.Mapping.Products = maps.Clone(j.Mapping.Products)
	return j
}

// Anchor makes j's relative paths count from dir.
func (j *Job) Anchor(dir string) {
	// Copies of j share the list, and must keep their paths.
	j.Source.Inputs = slices.Clone(j.Source.Inputs)
	paths := []*string{&j.Checkpoint, &j.Target.Credentials, &j.Target.CAFile}
	for i, input := range j.Source.Inputs {
		_, _, isLive := all.Gateways.ParseLive(input)
		if !isLive && input != "-" {
			paths = append(paths, &j.Source.Inputs[i])
		}
	}
	for _, path := range paths {
		*path = anchored(dir, *path)
	}
}

func anchored(dir, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// Check refuses values that no job can run with.
func (j Job) Check() error {
	if !slices.Contains([]string{"", "skip", "overwrite"}, j.OnConflict) {
		return fmt.Errorf("on-conflict must be skip or overwrite, not %q", j.OnConflict)
	}
	ratesValid := j.Limits.Rate >= 0 && j.Source.Rate >= 0 // false for NaN too
	if !ratesValid {
		return errors.New("a rate must be above 0 calls a second")
	}
	hasNegativeLimit := j.Limits.Workers < 0 || j.Limits.Timeout < 0 || j.Limits.RetryFor < 0
	if hasNegativeLimit {
		return errors.New("workers, timeout and retry-for must be above 0")
	}
	return nil
}
