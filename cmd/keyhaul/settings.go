package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
)

const defaultCheckpoint = "keyhaul.db"

// jobFlags turn a command's flags, the environment and a job file into a job.
type jobFlags struct {
	job      jobfile.Job
	settings []setting
	given    map[string]*given
	config   string
	getenv   func(string) string
}

// given keeps a flag's values until the job file, which they override, has been read.
type given struct {
	values []string
	kind   string
}

func (g *given) String() string   { return "" }
func (g *given) Type() string     { return g.kind }
func (g *given) IsBoolFlag() bool { return g.kind == "bool" }

func (g *given) Set(value string) error {
	g.values = append(g.values, value)
	return nil
}

// addJobFlags gives cmd the flags of these groups of settings, and --config.
func (c *cli) addJobFlags(cmd *cobra.Command, groups ...func(*jobfile.Job) []setting) *jobFlags {
	f := &jobFlags{given: map[string]*given{}, getenv: c.getenv}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.config, "config", "", "read settings from the YAML job `FILE`")
	for _, group := range groups {
		f.settings = append(f.settings, group(&f.job)...)
	}
	for _, s := range f.settings {
		f.given[s.flag] = &given{kind: "string"}
		if flag := flags.VarPF(f.given[s.flag], s.flag, "", s.usage); s.isSwitch {
			f.given[s.flag].kind, flag.NoOptDefVal = "bool", "true"
		}
	}
	return f
}

// tolerateJobFlags lets one list of flags serve every command of a job. A
// command takes and ignores those that could not change what it does.
func tolerateJobFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	for _, name := range []string{"org", "endpoint", "rate", "workers", "checkpoint", "yes"} {
		if flags.Lookup(name) != nil {
			continue
		}
		if name == "yes" {
			flags.BoolP(name, "y", false, "")
		} else {
			flags.String(name, "", "")
		}
		flags.Lookup(name).Hidden = true
	}
}

func variableOf(flag string) string {
	return "KEYHAUL_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// resolve gives the job: flags beat the environment, which beats the job file.
func (f *jobFlags) resolve(inputs []string) (jobfile.Job, error) {
	f.job = jobfile.Job{}
	if config := cmp.Or(f.config, f.getenv(variableOf("config"))); config != "" {
		if err := f.job.Load(config); err != nil {
			return f.job, err
		}
	}
	return f.layOver(inputs, f.getenv)
}

// resolveSaved is resolve with the checkpoint's settings as the base. They were
// resolved once already, so the environment only says where the checkpoint is.
func (f *jobFlags) resolveSaved(inputs []string) (jobfile.Job, error) {
	located, err := f.resolve(inputs)
	if err != nil {
		return located, err
	}
	store, err := checkpoint.Open(located.Checkpoint, checkpoint.Read)
	if err != nil {
		return located, explainCheckpoint(err, located.Checkpoint)
	}
	defer store.Close()
	saved, err := store.Job()
	if err != nil {
		return located, err
	}
	if saved.State == "" {
		return located, explainCheckpoint(fs.ErrNotExist, located.Checkpoint)
	}
	f.job = jobfile.Job{Target: jobfile.Target{Org: saved.Org, Endpoint: saved.Endpoint}}
	// A program that uses the library may have stored settings of its own, or none.
	if strings.HasPrefix(saved.Settings, "version:") {
		if err := f.job.Parse([]byte(saved.Settings)); err != nil {
			return located, fmt.Errorf("the settings in %s: %w", located.Checkpoint, err)
		}
	}
	// A job file may say anew how to reach the org. What to move was approved with flags that it must not undo.
	if f.config != "" {
		relayed := jobfile.Job{Target: f.job.Target, Limits: f.job.Limits}
		if err := relayed.Load(f.config); err != nil {
			return located, err
		}
		f.job.Target, f.job.Limits, f.job.File = relayed.Target, relayed.Limits, relayed.File
	}
	job, err := f.layOver(inputs, func(string) string { return "" })
	job.Checkpoint = located.Checkpoint
	if job.Target.TokenCommand == "" && job.Target.Credentials == "" {
		job.Target.TokenCommand, job.Target.Credentials = located.Target.TokenCommand, located.Target.Credentials
	}
	return job, err
}

func explainCheckpoint(err error, path string) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no job in the checkpoint %s; start one with apply, or name its file with --checkpoint", path)
	}
	return err
}

func (f *jobFlags) layOver(inputs []string, getenv func(string) string) (jobfile.Job, error) {
	fromEnvironment := func(flag string) (string, []string) {
		return variableOf(flag), slices.DeleteFunc([]string{getenv(variableOf(flag))}, func(v string) bool { return v == "" })
	}
	fromFlags := func(flag string) (string, []string) {
		if f.given[flag] == nil {
			return "", nil
		}
		return "--" + flag, f.given[flag].values
	}
	for _, layer := range []func(string) (string, []string){fromEnvironment, fromFlags} {
		// A token command would otherwise outrank a credentials file that was named to replace it.
		if _, files := layer("credentials"); len(files) > 0 {
			f.job.Target.TokenCommand = ""
		}
		for _, s := range f.settings {
			if name, values := layer(s.flag); len(values) > 0 {
				if err := s.set(values); err != nil {
					return f.job, fmt.Errorf("%s %w", name, err)
				}
			}
		}
	}
	if len(inputs) > 0 {
		f.job.Source.Inputs = inputs
	}
	f.job.Checkpoint = cmp.Or(f.job.Checkpoint, defaultCheckpoint)
	return f.job, f.job.Check()
}
