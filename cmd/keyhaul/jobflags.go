package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

const defaultCheckpoint = "keyhaul.db"

// jobFlags turn a command's flags, the environment and a job file into a job.
type jobFlags struct {
	// job is the one being resolved. The settings point into it.
	job jobfile.Job
	// file is the job file by itself, once resolve has read it.
	file     jobfile.Job
	settings []setting
	given    map[string]*rawFlag
	config   string
	cli      *cli
	cmd      *cobra.Command
}

// A rawFlag keeps a flag's values as text until the job file, which they override, has been read.
type rawFlag struct {
	values   []string
	isSwitch bool
}

func (r *rawFlag) String() string   { return "" }
func (r *rawFlag) IsBoolFlag() bool { return r.isSwitch }

func (r *rawFlag) Type() string {
	if r.isSwitch {
		return "bool"
	}
	return "string"
}

func (r *rawFlag) Set(value string) error {
	r.values = append(r.values, value)
	return nil
}

// addJobFlags gives cmd the flags of these groups of settings, and --config.
func (c *cli) addJobFlags(cmd *cobra.Command, groups ...settingGroup) *jobFlags {
	f := &jobFlags{given: map[string]*rawFlag{}, cli: c, cmd: cmd}
	for _, group := range groups {
		f.settings = append(f.settings, group(&f.job)...)
	}

	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.config, "config", "", "read settings from the YAML job `FILE`")
	for _, s := range f.settings {
		f.given[s.flag] = &rawFlag{isSwitch: s.isSwitch}
		flag := flags.VarPF(f.given[s.flag], s.flag, "", s.usage)
		if s.isSwitch {
			flag.NoOptDefVal = "true"
		}
	}
	return f
}

// toleratedFlags are taken by every command of a job, as is --yes.
var toleratedFlags = []string{"org", "endpoint", "rate", "workers", "checkpoint"}

// tolerateJobFlags lets one list of flags serve every command of a job. A
// command takes and ignores those that could not change what it does.
func tolerateJobFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	for _, name := range append([]string{"yes"}, toleratedFlags...) {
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

// variableOf names the environment variable that stands for a flag.
func variableOf(flag string) string {
	return "KEYHAUL_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// resolve gives the job: flags beat the environment, which beats the job file.
func (f *jobFlags) resolve(inputs []string) (jobfile.Job, error) {
	f.file = jobfile.Job{}
	config := cmp.Or(f.config, f.cli.getenv(variableOf("config")))
	if config != "" {
		if err := f.file.Load(config); err != nil {
			return jobfile.Job{}, err
		}
		f.file.FileDigests = digestsOf(f.file)
	}
	f.job = f.file.Clone()
	return f.overlay(inputs, f.fromEnvironment, f.fromFlags)
}

// fileAndEnvironment is the job that resolve, which has checked these layers, would have given without flags.
func (f *jobFlags) fileAndEnvironment() jobfile.Job {
	f.job = f.file.Clone()
	_ = f.applyLayer(f.fromEnvironment)
	f.job.Checkpoint = cmp.Or(f.job.Checkpoint, defaultCheckpoint)
	return f.job
}

// A layer gives a setting's values, if it has any, and the name under which the operator gave them.
type layer func(flag string) (name string, values []string)

func (f *jobFlags) fromEnvironment(flag string) (name string, values []string) {
	name = variableOf(flag)
	if value := f.cli.getenv(name); value != "" {
		return name, []string{value}
	}
	return name, nil
}

func (f *jobFlags) fromFlags(flag string) (name string, values []string) {
	name = "--" + flag
	if given, ok := f.given[flag]; ok {
		return name, given.values
	}
	return name, nil
}

// overlay lays the layers and then the inputs over f.job, so that the last wins, and checks the result.
func (f *jobFlags) overlay(inputs []string, layers ...layer) (jobfile.Job, error) {
	for _, lookUp := range layers {
		if err := f.applyLayer(lookUp); err != nil {
			return jobfile.Job{}, err
		}
	}
	if len(inputs) > 0 {
		f.job.Source.Inputs = inputs
	}
	f.job.Checkpoint = cmp.Or(f.job.Checkpoint, defaultCheckpoint)
	f.cli.protect(f.job)
	return f.job, f.job.Check()
}

func (f *jobFlags) applyLayer(lookUp layer) error {
	// A token command would otherwise outrank a credentials file that was named to replace it.
	if _, files := lookUp("credentials"); len(files) > 0 {
		f.job.Target.Command = ""
	}
	for flag, command := range tokenCommandsOf(&f.job) {
		if _, texts := lookUp(flag); len(texts) > 0 {
			command.CommandDir = ""
		}
	}
	for _, s := range f.settings {
		name, values := lookUp(s.flag)
		if len(values) == 0 {
			continue
		}
		if err := s.set(values); err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
	}
	return nil
}
