package migrate

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// A job holds what one run has open. It hands each stage its part, and closes all again.
type job struct {
	opts  Options
	meter *meter
	file  *scratch.File
	// hasher and journal are the checkpoint's, once one is open.
	hasher  model.Hasher
	journal *history.Journal

	// These are nil until the operation opens or reads them.
	client     *apigee.Client
	checkpoint *savedJob
	stage      *stage.Stage

	// catalog and updates are what has been learnt about the org.
	catalog observe.Catalog
	updates execute.UpdateBehaviours
	// scrubber knows the keys and secrets that the run has learnt of. See hide.
	scrubber scrub.Scrubber

	warnings []sources.Problem
}

// run frees all that the operation opened, except the staging file if a report needs it.
func run(opts Options, operation func(*job) (*Report, error)) (*Report, error) {
	file, err := scratch.Open()
	if err != nil {
		return nil, err
	}
	j := &job{
		opts:    opts,
		meter:   newMeter(opts.Progress),
		file:    file,
		hasher:  model.NewHasher([]byte(rand.Text())),
		journal: history.None(),
	}

	report, err := operation(j)
	closeErr := j.close()
	if err == nil {
		err = closeErr
	}
	err = j.scrubber.Err(err)
	if report == nil {
		file.Close()
	} else {
		report.file = file
	}
	return report, err
}

func (j *job) close() error {
	j.meter.stop()
	if j.client != nil {
		j.client.Close()
	}
	if j.checkpoint != nil {
		return j.checkpoint.store.Close()
	}
	return nil
}

func (j *job) connect() error {
	target := j.opts.Target
	client, err := apigee.New(apigee.Config{
		Connection: target.Connection,
		Org:        target.Org,
		Endpoint:   target.Endpoint,
		Tokens:     target.Tokens,
	})
	if err != nil {
		return err
	}
	j.client = client
	j.meter.client = client
	return nil
}

// stageSource comes after the checkpoint is opened, whose salt the fingerprints need.
func (j *job) stageSource(ctx context.Context) error {
	if j.opts.Source == nil {
		return errors.New("no source is given")
	}
	mapped, err := j.opts.Mapping.Apply(j.opts.Source)
	if err != nil {
		return err
	}
	j.stage, err = stage.Load(ctx, mapped, j.file, j.hasher, j.meter)
	if err != nil {
		return err
	}
	j.hide(j.stage.Scrubber)
	j.warnings = slices.Concat(j.stage.Warnings, j.warnings)
	return nil
}

// hide makes a scrubber that of the run's journal, warnings, errors and log.
func (j *job) hide(scrubber scrub.Scrubber) {
	j.scrubber = scrubber
	j.journal.SetScrubber(scrubber)
	if j.client != nil {
		j.client.SetScrubber(scrubber.Text)
	}
}

// stageWithHistory is stageSource, with a row for whatever earlier runs left unfinished and the source no longer lists.
func (j *job) stageWithHistory(ctx context.Context) error {
	var scan *history.Scan
	both, bothCtx := errgroup.WithContext(ctx)
	both.Go(func() (err error) {
		scan, err = j.journal.Scan(bothCtx, j.file)
		return err
	})
	both.Go(func() error { return j.stageSource(bothCtx) })
	if err := both.Wait(); err != nil {
		return err
	}

	for _, kind := range scan.UpdateApproves {
		j.updates.Of(kind).Recall()
	}
	if err := j.journal.NameUnfinished(ctx, scan, j.stage, j.client, j.opts.workers()); err != nil {
		return err
	}
	j.hide(j.stage.Scrubber)
	for _, app := range scan.Unfinished {
		if err := j.stage.AddUnlisted(app.Ref, app.Keys); err != nil {
			return err
		}
	}
	warnings, err := scan.WarnOfDropped()
	j.warnings = append(j.warnings, warnings...)
	return err
}

func (j *job) readProducts(ctx context.Context) error {
	return j.catalog.Read(ctx, j.client, j.stage.Products)
}

func (j *job) policy(kind sources.OwnerKind) plan.Policy {
	return plan.Policy{
		Products:       j.catalog.Products(),
		Overwrite:      j.opts.Overwrite,
		Prune:          j.opts.Prune,
		UpdateApproves: j.updates.Of(kind).Approves(),
		Now:            j.client.Now(),
	}
}

func (j *job) newComparer() *compare.Comparer {
	return &compare.Comparer{
		Org:     j.client,
		File:    j.file,
		Stage:   j.stage,
		Hasher:  j.hasher,
		Journal: j.journal,
		Policy:  j.policy,
		Catalog: &j.catalog,
		Meter:   j.meter,
		Workers: j.opts.workers(),
	}
}

func (j *job) warn(code sources.Reason, message string) {
	j.warnings = append(j.warnings, sources.Problem{Reason: code, Message: message})
}

// approve shows the plan and, if it writes anything, asks.
func (j *job) approve(forecast *Report) error {
	j.meter.stop()
	if j.opts.Review != nil {
		if err := j.opts.Review(forecast); err != nil {
			return err
		}
	}
	if j.opts.Confirm == nil || forecast.Summary.Writes == 0 {
		return nil
	}

	asked := time.Now()
	yes, err := j.opts.Confirm()
	j.meter.discount(time.Since(asked))
	if err == nil && !yes {
		return ErrDeclined
	}
	return err
}

func (j *job) newReport(items *ledger.Ledger) *Report {
	return &Report{Summary: items.Summary(), Warnings: j.scrubber.Problems(j.warnings), Items: items.Items()}
}

// result reports what was done, with the calls and the time that it took.
func (j *job) result(items *ledger.Ledger) *Report {
	report := j.newReport(items)
	if j.client != nil {
		report.Summary.Calls, report.Summary.Writes = j.client.Calls()
	}
	report.Summary.Seconds = j.meter.elapsed().Round(time.Millisecond).Seconds()
	return report
}

// spent is what the run has cost so far.
func (j *job) spent() model.Cost {
	calls, _ := j.client.Calls()
	return model.Cost{Calls: calls, Time: j.meter.elapsed()}
}

func (j *job) pace() model.Pace {
	return model.Pace{Rate: j.opts.Target.rate(), Latency: j.client.Latency()}
}

// forecast reports what is to be done, and what that will cost.
func (j *job) forecast(items *ledger.Ledger, writes int, cost model.Cost) *Report {
	report := j.newReport(items)
	if writes > 0 {
		report.Summary.Writes = writes
		report.Summary.Calls = cost.Calls
		report.Summary.Seconds = cost.Time.Round(time.Millisecond).Seconds()
	}
	return report
}

// planWorkload plans the staged source, and returns as well what is still to come: the writing and the verifying.
func (j *job) planWorkload(ctx context.Context, comparer *compare.Comparer, pass compare.Pass) (*compare.Workload, model.Cost, error) {
	before := j.spent()
	pass.Prepare = j.readProducts
	work, err := comparer.Plan(ctx, pass)
	if err != nil || work.Writes == 0 {
		return work, model.Cost{}, err
	}
	toCome, err := work.Forecast(j.spent().Minus(before), j.pace())
	return work, toCome, err
}
