package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// checkOutFile finds out before the job, not after it, that its result cannot be saved.
func checkOutFile(path string, job jobfile.Job) error {
	if path == "" || path == "-" {
		return nil
	}
	info, statErr := os.Stat(path)
	if statErr == nil && info.IsDir() {
		return fmt.Errorf("--out %s is a folder; name a file", path)
	}
	for _, own := range append([]string{job.Checkpoint, job.File, job.Target.Credentials, job.Target.CAFile}, job.Source.Inputs...) {
		other, err := os.Stat(own)
		if filepath.Clean(own) == filepath.Clean(path) || statErr == nil && err == nil && os.SameFile(info, other) {
			return fmt.Errorf("--out %s would overwrite one of the job's own files; name another file", path)
		}
	}
	if statErr == nil && !info.Mode().IsRegular() {
		return nil
	}
	draft, err := createDraft(path)
	if err != nil {
		return err
	}
	return errors.Join(draft.Close(), os.Remove(draft.Name()))
}

func createDraft(path string) (*os.File, error) {
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, cause.Err)
	}
	return draft, err
}

// writeOut writes to stdout, or to a file of mode 0600 that appears only once it is whole.
func (c *cli) writeOut(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(c.stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(write(stream), stream.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	draft, err := createDraft(path)
	if err != nil {
		return err
	}
	if err = cmp.Or(write(draft), draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		_ = os.Remove(draft.Name())
	}
	return err
}
