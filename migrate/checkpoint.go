package migrate

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// A savedJob is an open checkpoint and the job in it.
type savedJob struct {
	store *checkpoint.Store
	// atOpen is the job as it was when the file was opened. Its State is empty in a new file,
	// and it HasHistory once a plan or a journal entry has been saved.
	atOpen checkpoint.Job
}

// openSavedJob takes a file with no job in it for one that does not exist, unless mode is Create.
func openSavedJob(path string, mode checkpoint.Mode) (*savedJob, error) {
	store, err := checkpoint.Open(path, mode)
	if err != nil {
		return nil, err
	}
	found, err := store.Job()
	lacksJob := found.State == "" && mode != checkpoint.Create
	if err == nil && lacksJob {
		err = fmt.Errorf("checkpoint %s: %w", path, fs.ErrNotExist)
	}
	if err != nil {
		_ = store.Close()
		return nil, err
	}
	return &savedJob{store: store, atOpen: found}, nil
}

// openCheckpoint comes after connect.
func (j *job) openCheckpoint(mode checkpoint.Mode) error {
	if j.opts.Checkpoint == "" {
		return errors.New("no checkpoint file is named")
	}
	saved, err := openSavedJob(j.opts.Checkpoint, mode)
	if err != nil {
		return err
	}
	if err := checkSameOrg(saved.atOpen, j.opts); err != nil {
		_ = saved.store.Close()
		return err
	}
	j.checkpoint = saved
	j.hasher = model.NewHasher(saved.atOpen.Salt)
	j.journal = history.Open(saved.store, saved.atOpen, j.client.Now)
	return nil
}

func checkSameOrg(found checkpoint.Job, opts Options) error {
	org, endpoint := opts.Target.Org, apigee.BaseURL(opts.Target.Endpoint)
	isSame := found.Org == org && found.Endpoint == endpoint
	// A job that never got as far as a plan, perhaps through a mistyped org, binds the file to nothing.
	if isSame || !found.HasHistory {
		return nil
	}
	return fmt.Errorf("checkpoint %s belongs to org %q at %s, not to %q at %s; name another file with --checkpoint",
		opts.Checkpoint, found.Org, found.Endpoint, org, endpoint)
}

// consultCheckpoint lets a dry run know the job's holds, as the apply after it will.
func (j *job) consultCheckpoint() {
	if j.opts.Checkpoint == "" {
		return
	}
	err := j.openCheckpoint(checkpoint.Read)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		j.warn(reason.CheckpointUnread, fmt.Sprintf("The checkpoint was not consulted: %v.", err))
	}
}

// saveState stores the job's state with this run's target and settings.
func (j *job) saveState(state checkpoint.State) error {
	saved := j.checkpoint.atOpen
	saved.Org = j.opts.Target.Org
	saved.Endpoint = apigee.BaseURL(j.opts.Target.Endpoint)
	saved.State = state
	if j.opts.Settings != "" {
		saved.Settings = j.opts.Settings
	}
	return j.checkpoint.store.SaveJob(saved)
}

func (j *job) deleteCheckpoint() {
	_ = j.checkpoint.store.Close()
	j.checkpoint = nil
	_ = os.Remove(j.opts.Checkpoint)
}

// warnOfDown names the keys and apps that the job has taken down and not brought up again.
func (j *job) warnOfDown() error {
	warnings, err := j.journal.WarnOfDown()
	j.warnings = append(j.warnings, warnings...)
	return err
}
