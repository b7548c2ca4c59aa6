package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate"
)

// settingsToSave is the job as resume needs it, from any folder and with no secret.
// If it has to fetch a token to tell, it leaves that in target for the first call.
func settingsToSave(ctx context.Context, job jobfile.Job, target *migrate.Target) (string, error) {
	if job.Target.TokenCommand != "" {
		token, err := rest.FetchToken(ctx, target.Tokens)
		if err != nil {
			return "", err
		}
		// A command such as "echo TOKEN" is itself a secret.
		if strings.Contains(job.Target.TokenCommand, token.AccessToken) {
			job.Target.TokenCommand = ""
		}
		target.Tokens = &prefetchedTokens{first: token, source: target.Tokens}
	}
	return job.Saved()
}

// prefetchedTokens hands out a token that is already at hand before it asks for more.
type prefetchedTokens struct {
	first  *oauth2.Token
	source oauth2.TokenSource
}

func (p *prefetchedTokens) Token() (*oauth2.Token, error) {
	return p.TokenContext(context.Background())
}

func (p *prefetchedTokens) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	if p.first == nil {
		return rest.FetchToken(ctx, p.source)
	}
	token := p.first
	p.first = nil
	return token, nil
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

	// A job file may say anew how to reach the org. It may not change what is
	// moved: that was approved, perhaps with flags that overrode the file.
	if f.config != "" {
		fromFile := jobfile.Job{Target: f.job.Target, Limits: f.job.Limits}
		if err := fromFile.Load(f.config); err != nil {
			return jobfile.Job{}, err
		}
		f.job.Target = fromFile.Target
		f.job.Limits = fromFile.Limits
		f.job.File = fromFile.File
	}

	job, err := f.overlay(inputs, f.fromFlags)
	if err != nil {
		return jobfile.Job{}, err
	}
	if job.Target.TokenCommand == "" && job.Target.Credentials == "" {
		job.Target.TokenCommand = current.Target.TokenCommand
		job.Target.TokenDir = current.Target.TokenDir
		job.Target.Credentials = current.Target.Credentials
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
