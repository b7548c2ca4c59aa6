package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// inputs are the files of a run's job, which nothing that the run writes may replace.
type inputs struct {
	files       []namedFile
	checkpoints []string
	folders     []sourceFolder
	// stdin is nil unless the job reads stdin, and that is a file.
	stdin fs.FileInfo
}

// A namedFile has its role as a message gives it, such as "the source".
type namedFile struct{ role, path string }

// protect adds a job's files to the run's inputs.
func (c *cli) protect(job jobfile.Job) {
	in := &c.inputs
	add := func(role string, paths ...string) {
		for _, path := range paths {
			if path != "" {
				in.files = append(in.files, namedFile{role, path})
			}
		}
	}
	add("the job file", job.File)
	add("the credentials file", job.Target.Credentials, c.getenv("GOOGLE_APPLICATION_CREDENTIALS"))
	add("the token command's file", job.Target.TokenFiles()...)
	add("the source token command's file", job.Source.TokenFiles()...)
	add("the CA file", job.Target.CAFile)
	in.checkpoints = append(in.checkpoints, job.Checkpoint)

	for _, path := range job.Source.Inputs {
		switch {
		case path == "-":
			in.stdin = redirectedFile(c.stdin)
		case isFolder(path):
			isForced := job.Source.From != "" || job.Source.Records != ""
			in.folders = append(in.folders, sourceFolder{path: path, readsAnyJSON: isForced})
		default:
			add("the source", path)
		}
	}
}

// fileAt describes the input that is at path, if any. It does not look into folders.
func (in *inputs) fileAt(path string) (description string, found bool) {
	for _, file := range in.files {
		if sameFile(file.path, path) {
			return file.role + " " + file.path, true
		}
	}
	return "the source on stdin", isFile(path, in.stdin)
}

// A sourceFolder is a source whose files are found anew in each run.
type sourceFolder struct {
	path string
	// readsAnyJSON is set if the job names a format, which is then not detected.
	readsAnyJSON bool
}

// namesOf returns the names under which a reader of the folder meets the file at path, now or once it is created.
func (f sourceFolder) namesOf(path string) []string {
	root := locate(f.path)
	var names []string
	within, err := filepath.Rel(root, locate(path))
	// A way out of the folder starts with "..", which counts as hidden.
	if err == nil && !slices.ContainsFunc(strings.Split(within, "/"), input.IsHidden) {
		names = append(names, within)
	}

	// The folder may also have a link to it.
	file, err := os.Stat(path)
	if err != nil {
		return names
	}
	_ = filepath.WalkDir(root, func(held string, entry fs.DirEntry, err error) error {
		isSkipped := err != nil || (held != root && input.IsHidden(entry.Name()))
		switch {
		case isSkipped && isFolderEntry(entry):
			return fs.SkipDir
		case !isSkipped && isFile(held, file):
			names = append(names, held)
		}
		return nil
	})
	return names
}

func isFolderEntry(entry fs.DirEntry) bool { return entry != nil && entry.IsDir() }
