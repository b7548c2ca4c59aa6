package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// isStdout reports whether a value of --out stands for stdout.
func isStdout(path string) bool { return path == "" || path == "-" }

func extension(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// checkOutFile finds out before the job, not after it, that its result cannot or must not be saved there.
func (c *cli) checkOutFile(path string, written content) error {
	if isStdout(path) {
		return c.inputs.refuseRedirect(c.stdout)
	}
	if isFolder(path) {
		return fmt.Errorf("--out %s is a folder; name a file", path)
	}
	if err := c.inputs.refuseOverwrite(path, written); err != nil {
		return err
	}
	if isStream(path) {
		return nil
	}

	temp, err := createTempBeside(path)
	if err != nil {
		return err
	}
	closeErr := temp.Close()
	removeErr := os.Remove(temp.Name())
	return errors.Join(closeErr, removeErr)
}

// isStream reports whether path is something like a pipe or a device, which must be written to and not replaced.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

// writeOut writes to stdout, to a stream, or to a file of mode 0600 that appears only once it is whole.
func (c *cli) writeOut(path string, write func(io.Writer) error) error {
	switch {
	case isStdout(path):
		return write(c.stdout)
	case isStream(path):
		return writeStream(path, write)
	}
	return replaceFile(path, write)
}

func writeStream(path string, write func(io.Writer) error) error {
	stream, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if err := write(stream); err != nil {
		_ = stream.Close()
		return err
	}
	return stream.Close()
}

func replaceFile(path string, write func(io.Writer) error) (err error) {
	// Renaming onto a symbolic link would replace the link, and leave its file as it was.
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	temp, err := createTempBeside(path)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = temp.Close()
			_ = os.Remove(temp.Name())
		}
	}()

	if err := write(temp); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil {
		return err
	}
	if err := temp.Close(); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}

// createTempBeside creates a hidden file in path's folder. Its error names path, which is the file that the operator knows.
func createTempBeside(path string) (*os.File, error) {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, cause.Err)
	}
	return temp, err
}
