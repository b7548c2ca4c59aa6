package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// settingsToSave is the job as resume needs it, from any folder and with no secret.
func settingsToSave(ctx context.Context, job jobfile.Job, tokens jobTokens) (string, error) {
	var err error
	job.Target.TokenCommand, err = tokens.target.commandToSave(ctx)
	if err != nil {
		return "", err
	}
	job.Source.TokenCommand, err = tokens.source.commandToSave(ctx)
	if err != nil {
		return "", err
	}
	return job.Saved()
}

// resolveSaved is resolve with the checkpoint's settings as the base. They were
// resolved once already, so the environment only says where the checkpoint is,
// and gives credentials to a job that has none.
func (f *jobFlags) resolveSaved(inputs []string) (jobfile.Job, error) {
	current, err := f.resolve(inputs)
	if err != nil {
		return jobfile.Job{}, err
	}
	f.job, err = loadSavedJob(current.Checkpoint)
	if err != nil {
		return jobfile.Job{}, err
	}
	f.job.Checkpoint = current.Checkpoint

	// A job file may say anew how to reach the org, and how to log in to the source. It may not
	// change what is moved: that was approved, perhaps with flags that overrode the file.
	if f.config != "" {
		fromFile := jobfile.Job{Target: f.job.Target, Limits: f.job.Limits}
		if err := fromFile.Load(f.config); err != nil {
			return jobfile.Job{}, err
		}
		f.job.Target = fromFile.Target
		f.job.Limits = fromFile.Limits
		f.job.File = fromFile.File
		hasNewLogin := f.file.Source.Command != "" && f.file.Source.Command != f.job.Source.Command
		if hasNewLogin {
			f.job.Source.TokenCommand = f.file.Source.TokenCommand
		}
	}

	job, err := f.overlay(inputs, f.fromFlags)
	if err != nil {
		return jobfile.Job{}, err
	}
	if job.Target.Command == "" && job.Target.Credentials == "" {
		job.Target.TokenCommand = current.Target.TokenCommand
		job.Target.Credentials = current.Target.Credentials
	}
	if job.Source.Command == "" {
		job.Source.TokenCommand = current.Source.TokenCommand
	}
	return job, nil
}

func loadSavedJob(checkpointPath string) (jobfile.Job, error) {
	store, err := checkpoint.Open(checkpointPath, checkpoint.Read)
	if err != nil {
		return jobfile.Job{}, explainCheckpoint(err, checkpointPath)
	}
	defer store.Close()
	saved, err := store.Job()
	if err != nil {
		return jobfile.Job{}, err
	}
	if saved.State == "" {
		return jobfile.Job{}, explainCheckpoint(fs.ErrNotExist, checkpointPath)
	}

	job := jobfile.Job{Target: jobfile.Target{Org: saved.Org, Endpoint: saved.Endpoint}}
	// A program that uses the library may have stored settings of its own, or none.
	if strings.HasPrefix(saved.Settings, "version:") {
		if err := job.ParseSaved(saved.Settings, filepath.Dir(checkpointPath)); err != nil {
			return jobfile.Job{}, fmt.Errorf("the settings in %s: %w", checkpointPath, err)
		}
	}
	return job, nil
}

// explainCheckpoint says what to do about a checkpoint that is not there. Any other error stays as it is.
func explainCheckpoint(err error, path string) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no job in the checkpoint %s; "+
			"start one with apply, or name its file with --checkpoint", path)
	}
	return err
}
