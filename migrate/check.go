package migrate

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Check reads and validates the source, and takes stock of its owners and products.
func Check(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) { return j.check(ctx) })
}

// Export is Check, and then hands write the records that are not invalid, mapped
// and grouped by owner and app. They may be ranged over more than once. With
// Options.Strict, write is not called if any record is invalid.
func Export(ctx context.Context, opts Options, write func(iter.Seq2[sources.Record, error]) error) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		report, err := j.check(ctx)
		if err != nil || j.Strict && report.Summary.Invalid > 0 {
			return report, err
		}
		j.meter.stop()
		if err := write(j.stage.validRecords(ctx)); err != nil {
			return nil, err
		}
		return report, nil
	})
}

func (s *stage) validRecords(ctx context.Context) iter.Seq2[sources.Record, error] {
	return func(yield func(sources.Record, error) bool) {
		for r, err := range s.rows(ctx, 0) {
			if err == nil && !r.valid {
				continue
			}
			var e entry
			if err == nil {
				e, err = s.entry(r)
			}
			if !yield(e.Record, err) || err != nil {
				return
			}
		}
	}
}

func (j *job) check(ctx context.Context) (*Report, error) {
	if err := j.readSource(ctx); err != nil {
		return nil, err
	}
	l, err := newLedger(j.staging, j.stage.size)
	if err != nil {
		return nil, err
	}
	stock, now := stocktaker{products: map[string]int{}}, time.Now()
	for r, err := range j.stage.rows(ctx, 0) {
		if err != nil {
			return nil, err
		}
		key, err := j.stage.entry(r)
		if err != nil {
			return nil, err
		}
		item := newItem(key.Record, Valid, nil)
		if key.Problem != nil {
			item = newItem(key.Record, Invalid, key.Problem)
		} else if hasExpired(key.Record, now) {
			item = newItem(key.Record, Expired, expiredProblem)
		}
		stock.add(key, item)
		if err := l.add(key.position, item, key.repeat); err != nil {
			return nil, err
		}
	}
	if stock.crowdedApps > 0 {
		j.warn(reason.NearLimit, fmt.Sprintf(
			"%d of the apps would hold more than 10 keys, a limit that Apigee documents but may not enforce yet. --app-template can spread them.", stock.crowdedApps))
	}
	report := j.result(l)
	report.Inventory = stock.inventory()
	return report, nil
}

// A stocktaker counts rows that come in the order of owner and app.
type stocktaker struct {
	Inventory
	products               map[string]int
	last                   row
	keysInApp, crowdedApps int
}

const listedOwners = 1000

func (s *stocktaker) add(key entry, item Item) {
	if key.owner != "" {
		newOwner := key.owner != s.last.owner || key.kind != s.last.kind
		if newOwner {
			if len(s.Owners) > 2*listedOwners {
				s.Owners = largest(s.Owners)[:listedOwners]
			}
			s.OwnerCount++
			s.Owners = append(s.Owners, Tally{Name: item.Owner})
		}
		s.Owners[len(s.Owners)-1].Keys++
		if newOwner || key.app != s.last.app {
			s.AppCount++
			s.keysInApp = 0
		}
		if s.keysInApp++; s.keysInApp == 11 {
			s.crowdedApps++
		}
		s.last = key.row
	}
	// A key that lacks only a mapping counts too, but not one whose cells may be anything.
	if key.Problem == nil || slices.Contains([]sources.Reason{reason.MissingOwner, reason.TemplateFailed, reason.NameCollision, reason.DuplicateKey}, key.Problem.Reason) {
		for _, grant := range key.Products {
			s.products[grant.Product]++
		}
	}
	if item.Outcome == Valid && len(key.Products) == 0 {
		s.NoProduct++
	}
}

func (s *stocktaker) inventory() *Inventory {
	s.Owners = append([]Tally{}, largest(s.Owners)[:min(len(s.Owners), listedOwners)]...)
	s.Products = make([]Tally, 0, len(s.products))
	for name, keys := range s.products {
		s.Products = append(s.Products, Tally{name, keys})
	}
	largest(s.Products)
	return &s.Inventory
}

func largest(tallies []Tally) []Tally {
	slices.SortFunc(tallies, func(a, b Tally) int { return cmp.Or(b.Keys-a.Keys, cmp.Compare(a.Name, b.Name)) })
	return tallies
}
