package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// A content is what an output looks like to a reader of sources.
type content int

const (
	prose content = iota
	// table is CSV. That of a report has a key column too.
	table
	jsonReport
	jsonKeys
)

// reportContent takes the name of a report's format.
func reportContent(format string) content {
	switch format {
	case "csv":
		return table
	case "json":
		return jsonReport
	}
	return prose
}

// wouldRead reports whether the folder's reader would take a file of this name and content for a source.
func (f sourceFolder) wouldRead(name string, written content) bool {
	switch written {
	case table:
		return input.IsNamedLikeTable(name)
	case jsonReport:
		return f.readsAnyJSON
	case jsonKeys:
		return true
	}
	return input.HasDataExtension(name)
}

// refuseOverwrite fails if writing to --out would replace an input, or add one to a source folder.
func (in *inputs) refuseOverwrite(path string, written content) error {
	if file, found := in.fileAt(path); found {
		return fmt.Errorf("--out %s would overwrite %s; name another file", path, file)
	}
	if in.isCheckpointFile(path) {
		return fmt.Errorf("--out %s would overwrite a checkpoint, or part of one; name another file", path)
	}
	if isStream(path) {
		return nil
	}

	for _, folder := range in.folders {
		for _, name := range folder.namesOf(path) {
			if hasContent(path) && !reportStart.MatchString(head(path)) {
				return fmt.Errorf("--out %s would overwrite a file of the source folder %s; "+
					"name a file outside that folder", path, folder.path)
			}
			if folder.wouldRead(name, written) {
				return fmt.Errorf("--out %s would be read as part of the source folder %s by the next run; "+
					"name a file outside that folder", path, folder.path)
			}
		}
	}
	return nil
}

// refuseRedirect fails if the shell has pointed stdout at an input.
func (in *inputs) refuseRedirect(stdout any) error {
	target := redirectedFile(stdout)
	for _, file := range in.files {
		if isFile(file.path, target) {
			return fmt.Errorf("stdout goes to %s %s; redirect it to another file", file.role, file.path)
		}
	}
	return nil
}

// reportStart matches the start of a report: text, doctor's text, JSON, CSV and HTML.
var reportStart = regexp.MustCompile(`^(Check|Plan|Apply|Resume|Verify|Status|Rollback)(: | \(|\n)` +
	`|^Setup\n` +
	`|^\{\s*"schema": \d+,\s*"command":` +
	`|^file,line,id,key,owner_kind,` +
	`|· keyhaul</title>`)

const lockSuffix = ".lock"

// checkpointSuffixes make the names of a checkpoint's files. A run replaces or removes any of them.
var checkpointSuffixes = []string{"", "-wal", "-shm", "-journal", lockSuffix}

func isDatabase(path string) bool { return strings.HasPrefix(head(path), "SQLite format 3\x00") }

// isCheckpointFile goes by content too, so that it also knows the checkpoints of other jobs.
func (in *inputs) isCheckpointFile(path string) bool {
	for _, suffix := range checkpointSuffixes {
		database, hasSuffix := strings.CutSuffix(locate(path), suffix)
		if hasSuffix && isDatabase(database) {
			return true
		}
		isItsFile := func(checkpoint string) bool { return sameFile(locate(checkpoint)+suffix, path) }
		if slices.ContainsFunc(in.checkpoints, isItsFile) {
			return true
		}
	}
	return false
}

// refuseCheckpoint fails if the checkpoint, or a file beside it, would take the place of an input.
func (in *inputs) refuseCheckpoint(checkpoint string) error {
	const advice = "name another with --checkpoint"
	isInUse := isDatabase(checkpoint)
	for _, suffix := range checkpointSuffixes {
		path := locate(checkpoint) + suffix
		if file, found := in.fileAt(path); found {
			return fmt.Errorf("the checkpoint %s would overwrite %s; %s", checkpoint, file, advice)
		}
		if isInUse && suffix != lockSuffix {
			continue
		}

		for _, folder := range in.folders {
			for _, name := range folder.namesOf(path) {
				if hasContent(path) || input.HasDataExtension(name) {
					return fmt.Errorf("the checkpoint %s would take the place of a file in the source folder %s; %s",
						checkpoint, folder.path, advice)
				}
			}
		}
	}
	return nil
}
