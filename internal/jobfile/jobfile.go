// Package jobfile is a job's settings, as a YAML job file holds them. The
// checkpoint stores them in the same form. docs/job-file.md lists the fields.
package jobfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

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

	Endpoint   string  `yaml:"endpoint,omitempty"`
	Rate       float64 `yaml:"rate,omitempty"`
	Workspaces List    `yaml:"workspaces,omitempty"`
	// Headers maps a header to the environment variable that holds its value.
	Headers map[string]string `yaml:"headers,omitempty"`
}

// Target is the org and the way to it. CAFile and AllowHTTP serve a live source too.
type Target struct {
	Org          string `yaml:"org,omitempty"`
	Endpoint     string `yaml:"endpoint,omitempty"`
	Credentials  string `yaml:"credentials,omitempty"`
	TokenCommand string `yaml:"token_command,omitempty"`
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

// UnmarshalYAML implements yaml.Unmarshaler.
func (l *List) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*l = List{node.Value}
		return nil
	}
	return node.Decode((*[]string)(l))
}

// UnmarshalYAML lets "source: FILE" stand for "source: {inputs: FILE}". It has
// the older signature, the only one under which unknown fields stay errors.
func (s *Source) UnmarshalYAML(decode func(any) error) error {
	var inputs List
	if decode(&inputs) == nil {
		s.Inputs = inputs
		return nil
	}
	type source Source
	return decode((*source)(s))
}

// Load lays the file at path over j. Paths in it count from its own folder.
func (j *Job) Load(path string) error {
	const largest = 16 << 20
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("job file: %w", err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, largest+1))
	if err == nil && len(data) > largest {
		err = errors.New("it is larger than 16 MiB; keys belong in a source, not in the job file")
	}
	if err == nil {
		err = j.Parse(data)
	}
	if err != nil {
		return fmt.Errorf("job file %s: %w", path, err)
	}
	j.File = path
	j.Anchor(filepath.Dir(path))
	return nil
}

var (
	unknownField = regexp.MustCompile(`field (.*) not found in type \S+`)
	wrongType    = regexp.MustCompile(`cannot unmarshal .* into \S+`)
)

// Parse lays YAML over j.
func (j *Job) Parse(data []byte) error {
	// A newer file is told apart first: its unknown fields are not typos.
	var header struct{ Version int }
	if yaml.Unmarshal(data, &header) == nil && header.Version > Version {
		return fmt.Errorf("it has version %d, and this keyhaul reads up to %d; upgrade keyhaul", header.Version, Version)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	err := decoder.Decode(j)
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		// The decoder's own words name Go types, and quote values, which may be misplaced secrets.
		message := unknownField.ReplaceAllString(strings.Join(mismatch.Errors, "; "), `unknown field "$1"`)
		message = wrongType.ReplaceAllString(message, "this value has the wrong form")
		return fmt.Errorf("%s; docs/job-file.md lists the fields", message)
	}
	if errors.Is(err, io.EOF) {
		return errors.New("it is empty")
	}
	var second yaml.Node
	if err == nil && !errors.Is(decoder.Decode(&second), io.EOF) {
		return errors.New("it holds more than one YAML document; keep one")
	}
	return err
}

// String is j as YAML.
func (j Job) String() string {
	j.Version = Version
	// These types cannot fail to marshal.
	data, _ := yaml.Marshal(j)
	return string(data)
}

// Anchor makes j's relative paths count from dir.
func (j *Job) Anchor(dir string) {
	j.Source.Inputs = slices.Clone(j.Source.Inputs)
	paths := []*string{&j.Checkpoint, &j.Target.Credentials, &j.Target.CAFile}
	for i, input := range j.Source.Inputs {
		if _, _, isLive := all.Gateways.ParseLive(input); !isLive && input != "-" {
			paths = append(paths, &j.Source.Inputs[i])
		}
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}

// Check refuses values that no job can run with.
func (j Job) Check() error {
	switch l := j.Limits; {
	case j.OnConflict != "" && j.OnConflict != "skip" && j.OnConflict != "overwrite":
		return fmt.Errorf("on-conflict must be skip or overwrite, not %q", j.OnConflict)
	case !(l.Rate >= 0) || !(j.Source.Rate >= 0):
		return errors.New("a rate must be above 0 calls a second")
	case l.Workers < 0 || l.Timeout < 0 || l.RetryFor < 0:
		return errors.New("workers, timeout and retry-for must be above 0")
	}
	return nil
}
