package migrate

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A job is one operation under way. Its parts are opened as it needs them.
type job struct {
	Options
	meter   *meter
	staging *scratch
	hasher  hasher

	client   *apigee.Client
	store    *checkpoint.Store
	saved    checkpoint.Job
	journal  *journal
	stage    *stage
	products map[string]apigee.Product
	warnings []sources.Problem
	// started is set once the checkpoint has this run's settings.
	started    bool
	orgChecked bool
}

// run frees all that the operation opened, except the staging file if a report needs it.
func run(opts Options, operation func(*job) (*Report, error)) (report *Report, err error) {
	salt := randomKey()
	j := &job{Options: opts, hasher: newHasher(salt[:]), meter: newMeter(opts.Progress)}
	if j.staging, err = openScratch(); err != nil {
		return nil, err
	}
	report, err = operation(j)
	j.meter.stop()
	if j.client != nil {
		j.client.Close()
	}
	if j.store != nil {
		if closeErr := j.store.Close(); err == nil {
			err = closeErr
		}
	}
	if report == nil {
		j.staging.close()
	} else {
		report.staging = j.staging
	}
	return report, err
}

func (j *job) connect() (err error) {
	t := j.Target
	j.client, err = apigee.New(apigee.Config{Connection: t.Connection, Org: t.Org, Endpoint: t.Endpoint, Tokens: t.Tokens})
	j.meter.client = j.client
	return err
}

func (j *job) readSource(ctx context.Context) error {
	if j.Source == nil {
		return errors.New("no source is given")
	}
	source, err := j.Mapping.Apply(j.Source)
	if err != nil {
		return err
	}
	j.meter.begin("reading", 0, 0)
	stage, err := loadStage(ctx, j.staging, j.hasher, source, func() { j.meter.done.Add(1) })
	if err != nil {
		return err
	}
	j.stage, j.warnings = stage, slices.Concat(stage.warnings, j.warnings)
	return nil
}

func (j *job) openCheckpoint(mode checkpoint.Mode) error {
	if j.Checkpoint == "" {
		return errors.New("no checkpoint file is named")
	}
	store, err := checkpoint.Open(j.Checkpoint, mode)
	if err != nil {
		return err
	}
	saved, err := store.Job()
	if err == nil && saved.State == "" && mode != checkpoint.Create {
		err = fmt.Errorf("checkpoint %s: %w", j.Checkpoint, fs.ErrNotExist)
	}
	// A job that never got as far as a plan, perhaps through a mistyped org, binds the file to nothing.
	if endpoint := apigee.BaseURL(j.Target.Endpoint); err == nil && saved.HasHistory && (saved.Org != j.Target.Org || saved.Endpoint != endpoint) {
		err = fmt.Errorf("checkpoint %s belongs to org %q at %s, not to %q at %s; name another file with --checkpoint",
			j.Checkpoint, saved.Org, saved.Endpoint, j.Target.Org, endpoint)
	}
	if err != nil {
		_ = store.Close()
		return err
	}
	j.store, j.saved, j.hasher = store, saved, newHasher(saved.Salt)
	j.journal = &journal{store: store, hasher: j.hasher, now: j.client.Now, blank: !saved.HasHistory}
	return nil
}

// consultCheckpoint lets a dry run know the job's holds, as the apply after it will.
func (j *job) consultCheckpoint() {
	if j.Checkpoint == "" {
		return
	}
	if err := j.openCheckpoint(checkpoint.Read); err != nil && !errors.Is(err, fs.ErrNotExist) {
		j.warn(reason.CheckpointUnread, fmt.Sprintf("The checkpoint was not consulted: %v.", err))
	}
}

func (j *job) saveState(state checkpoint.State) error {
	j.saved.Org, j.saved.Endpoint, j.saved.State = j.Target.Org, apigee.BaseURL(j.Target.Endpoint), state
	if j.Settings != "" {
		j.saved.Settings = j.Settings
	}
	return j.store.SaveJob(j.saved)
}

func (j *job) warn(code sources.Reason, message string) {
	j.warnings = append(j.warnings, sources.Problem{Reason: code, Message: message})
}

func (j *job) policy() policy {
	return policy{products: j.products, overwrite: j.Overwrite, prune: j.Prune, now: j.client.Now()}
}

// approve shows the plan and, if it writes anything, asks.
func (j *job) approve(plan *Report) error {
	j.meter.stop()
	if j.Review != nil {
		if err := j.Review(plan); err != nil {
			return err
		}
	}
	if j.Confirm == nil || plan.Summary.Writes == 0 {
		return nil
	}
	asked := time.Now()
	yes, err := j.Confirm()
	j.meter.started = j.meter.started.Add(time.Since(asked))
	if err == nil && !yes {
		return ErrDeclined
	}
	return err
}

// result reports what was done, with the calls and the time that it took.
func (j *job) result(l *ledger) *Report {
	report := l.report(j.warnings)
	if j.client != nil {
		report.Summary.Calls, report.Summary.Writes = j.client.Calls()
	}
	report.Summary.Seconds = time.Since(j.meter.started).Round(time.Millisecond).Seconds()
	return report
}

// forecast reports what is to be done, with the time that its calls will take.
func (j *job) forecast(l *ledger, writes, reads int) *Report {
	report := l.report(j.warnings)
	if writes > 0 {
		report.Summary.Writes, report.Summary.Calls = writes, writes+reads
		report.Summary.Seconds = float64(int(1000*float64(writes+reads)/j.Target.rate())) / 1000
	}
	return report
}
