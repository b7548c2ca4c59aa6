package apigee

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// filesToRead leaves out an organization's other settings, Sackmesser's working copies and older versions of a Terraform state.
func (r *fileReader) filesToRead(files []*input.File) []*input.File {
	isGiven := map[string]bool{}
	for _, f := range files {
		isGiven[absolutePath(f)] = f.Path != ""
	}

	var kept []*input.File
	var states []terraformState
	for _, f := range files {
		switch {
		case isGiven[mergedKeysOf(f)]:
			r.tally.workingCopies++
		case isSettings(f):
			r.tally.settingsFiles = append(r.tally.settingsFiles, f.Name)
		case isTerraform(f.Shape()):
			states = append(states, stateOf(f))
		default:
			kept = append(kept, f)
		}
		f.Forget()
	}

	r.tally.hasTerraform = len(states) > 0
	for _, state := range states {
		if slices.ContainsFunc(states, state.isOlderThan) {
			adapter.WarnSource(r.sink, reason.DoubtfulSource, "",
				"Not read: %s: it is an older version of a Terraform state.", state.file.Name)
			continue
		}
		kept = append(kept, state.file)
	}
	return kept
}

// isSecondCopy notes an app of the assessment tool, and reports whether the very same has come before.
func (r *fileReader) isSecondCopy(e element) bool {
	if !e.isAssessedApp() {
		return false
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, e.Raw) // it is valid
	sum := digestOf(compact.String())
	isCopy := r.assessedApps[sum]
	r.assessedApps[sum] = true
	return isCopy
}
