package main

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// jobValues hold a job's settings as their flags would take them. A setting is under its
// flag's name, each entry of a map under "FLAG NAME", and the inputs under sourceName.
type jobValues map[string][]string

const sourceName = "SOURCE"

// movingSettings decide what a job moves. Resume does not take them from a job file.
var movingSettings = []settingGroup{sourceSettings, strictSettings, planningSettings}

func valuesOf(job jobfile.Job, groups ...settingGroup) jobValues {
	// Paths are compared, so one file must have one path.
	dir, _ := jobfile.WorkingDir()
	job.Anchor(dir)

	values := jobValues{}
	for _, input := range job.Source.Inputs {
		if filepath.IsAbs(input) {
			input = filepath.Join(locate(filepath.Dir(input)), filepath.Base(input))
		}
		values[sourceName] = append(values[sourceName], input)
	}
	for _, group := range groups {
		for _, s := range group(&job) {
			for entry, given := range s.get() {
				values[strings.TrimSpace(s.flag+" "+entry)] = given
			}
		}
	}
	return values
}

func flagOf(name string) string {
	flag, _, _ := strings.Cut(name, " ")
	return flag
}

// digestsOf stands for the moving settings that a job file gives. The values
// themselves are not kept, as those that flags override have not been checked for secrets.
func digestsOf(file jobfile.Job) map[string]string {
	defaults := valuesOf(jobfile.Job{}, movingSettings...)
	digests := map[string]string{}
	for name, values := range valuesOf(file, movingSettings...) {
		if !slices.Equal(values, defaults[name]) {
			sum := sha256.Sum256(fmt.Appendf(nil, "%q", values))
			digests[name] = fmt.Sprintf("%x", sum[:6])
		}
	}
	return digests
}

// ignoredChanges names the settings that the job file has changed since the job began, and that
// the job lacks. One that a flag overrode then is no change, and one that a flag gives now is not ignored.
func (f *jobFlags) ignoredChanges(job jobfile.Job, inputs []string) []string {
	if f.file.File == "" {
		return nil
	}
	inJob := valuesOf(job, movingSettings...)
	inFile := valuesOf(f.file, movingSettings...)
	then, now := job.FileDigests, digestsOf(f.file)

	var ignored []string
	for _, name := range keysOfBoth(then, now) {
		isChanged := then[name] != now[name]
		isLacking := !slices.Equal(inFile[name], inJob[name])
		isGiven := name == sourceName && len(inputs) > 0
		isIgnored := isChanged && isLacking && !isGiven
		if isIgnored && !f.gives(name) {
			ignored = append(ignored, name)
		}
	}
	return ignored
}

// gives reports whether a flag of this run gives the setting, or the entry of a map.
func (f *jobFlags) gives(name string) bool {
	flag, entry, isEntry := strings.Cut(name, " ")
	_, values := f.fromFlags(flag)
	return slices.ContainsFunc(values, func(value string) bool { return !isEntry || strings.HasPrefix(value, entry+"=") })
}

func keysOfBoth[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func ignoredWarning(file string, ignored []string) sources.Problem {
	var changed []string
	for _, name := range ignored {
		if name == sourceName {
			changed = append(changed, "the source")
		} else {
			changed = append(changed, "--"+flagOf(name))
		}
	}
	return sources.Problem{
		Reason: reason.SettingsIgnored,
		Message: fmt.Sprintf("Resume keeps the source, mapping and selection that the job began with, "+
			"and ignores what has changed in %s: %s. To use that, run apply.",
			display.Line(file), strings.Join(slices.Compact(changed), ", ")),
	}
}

// applyCommandLine runs the saved job again from the job file as it is now.
// It has flags for all that the job took from elsewhere, such as a pilot's selection.
func (f *jobFlags) applyCommandLine(job jobfile.Job, ignored []string) string {
	groups := append([]settingGroup{targetSettings, checkpointSettings, credentialSettings, sourceLoginSettings}, movingSettings...)
	withoutFlags := f.fileAndEnvironment()
	// The command is for this folder, and a token command may be from another.
	for flag, command := range tokenCommandsOf(&job) {
		isImplied := command.Command == tokenCommandsOf(&withoutFlags)[flag].Command
		if files := command.TokenFiles(); len(files) == 1 && !isImplied {
			command.Command = relocated(command.Command, files[0])
		}
	}
	inJob := valuesOf(job, groups...)
	implied := valuesOf(withoutFlags, groups...)

	var inputs, flags []string
	for _, name := range slices.Sorted(maps.Keys(inJob)) {
		switch {
		case slices.Contains(ignored, name) || slices.Equal(inJob[name], implied[name]):
			// The job file says it.
		case name == sourceName:
			inputs = inJob[name]
		default:
			flags = append(flags, f.flagWords(flagOf(name), inJob[name])...)
		}
	}

	words := slices.Concat([]string{"apply"}, inputs, []string{"--config", f.file.File}, flags)
	return f.finishCommandLine(words, inputs)
}

// relocated replaces a command that is nothing but a script's path by that script.
func relocated(command, script string) string {
	if shellSafe.MatchString(command) && shellSafe.MatchString(script) {
		return locate(script)
	}
	return command
}
