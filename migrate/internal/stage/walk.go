package stage

import (
	"context"
	"iter"
	"slices"
	"strconv"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// byPosition is the order that gives each row its position.
const byPosition = `ORDER BY owner, kind, app, seq`

// A sealedRow is cheap to skip. Its record is unsealed by the worker that takes it.
type sealedRow struct {
	position    int
	app         apigee.AppRef
	repeat      bool
	saved       model.Saved
	listing     model.Listing
	maskedKey   string
	fingerprint []byte
	record      []byte
}

func (s *Stage) sealedRows(ctx context.Context, from int) iter.Seq2[sealedRow, error] {
	row := sealedRow{position: from - 1}
	query := `SELECT owner, kind, app, is_repeat, done, found, listing, masked_key, fingerprint, record FROM records ` +
		byPosition + ` LIMIT -1 OFFSET ` + strconv.Itoa(from)
	dest := []any{
		&row.app.Owner.Name, (*string)(&row.app.Owner.Kind), &row.app.Name,
		&row.repeat, (*string)(&row.saved.Outcome), &row.saved.Found,
		&row.listing, &row.maskedKey, &row.fingerprint, &row.record,
	}
	return scratch.Values(s.file, query, dest, func() (sealedRow, error) {
		row.position++
		return row, ctx.Err()
	})
}

func (s *Stage) unseal(row sealedRow) (model.WantedKey, error) {
	record, err := scratch.Unseal(s.file, row.record, encodeRecord)
	key := model.WantedKey{
		Record:    record,
		Position:  row.position,
		Repeat:    row.repeat,
		Saved:     row.saved,
		Listing:   row.listing,
		MaskedKey: row.maskedKey,
	}
	copy(key.Fingerprint[:], row.fingerprint)
	return key, err
}

// Keys yields every row, by position.
func (s *Stage) Keys(ctx context.Context) iter.Seq2[model.WantedKey, error] {
	return func(yield func(model.WantedKey, error) bool) {
		for row, err := range s.sealedRows(ctx, 0) {
			var key model.WantedKey
			if err == nil {
				key, err = s.unseal(row)
			}
			if !yield(key, err) || err != nil {
				return
			}
		}
	}
}

// ValidRecords yields the records that are fit to migrate, by position.
func (s *Stage) ValidRecords(ctx context.Context) iter.Seq2[sources.Record, error] {
	return func(yield func(sources.Record, error) bool) {
		for key, err := range s.Keys(ctx) {
			if err == nil && !key.IsValid() {
				continue
			}
			if !yield(key.Record, err) {
				return
			}
		}
	}
}

// A Walk hands the staged apps to workers. O is what the workers on one owner's apps share.
type Walk[O any] struct {
	Workers int
	// From is the position of the first row of the app to start with.
	From int
	// Only, unless nil, limits the walk to the apps with a row for whose position it is true.
	Only func(position int) bool
	// NewOwner is called once for each owner, before its first app.
	NewOwner func(apigee.OwnerRef) O
	// Visit is called concurrently. An error ends the walk.
	Visit func(context.Context, O, model.WantedApp) error
}

type sealedApp[O any] struct {
	owner O
	rows  []sealedRow
}

// Run visits the apps of s.
func (w Walk[O]) Run(ctx context.Context, s *Stage) error {
	return scratch.ForEach(ctx, w.Workers, w.apps(ctx, s), func(ctx context.Context, app sealedApp[O]) error {
		want, err := s.unsealApp(app.rows)
		if err != nil {
			return err
		}
		return w.Visit(ctx, app.owner, want)
	})
}

func (w Walk[O]) apps(ctx context.Context, s *Stage) iter.Seq2[sealedApp[O], error] {
	return func(yield func(sealedApp[O], error) bool) {
		var last sealedApp[O]
		for rows, err := range scratch.Group(s.sealedRows(ctx, w.From), inSameApp) {
			if err != nil {
				yield(sealedApp[O]{}, err)
				return
			}
			if !w.includes(rows) {
				continue
			}
			app := sealedApp[O]{owner: last.owner, rows: rows}
			if last.rows == nil || last.rows[0].app.Owner != rows[0].app.Owner {
				app.owner = w.NewOwner(rows[0].app.Owner)
			}
			last = app
			if !yield(app, nil) {
				return
			}
		}
	}
}

func (w Walk[O]) includes(rows []sealedRow) bool {
	return w.Only == nil || slices.ContainsFunc(rows, func(row sealedRow) bool { return w.Only(row.position) })
}

// inSameApp keeps rows with no owner apart. They are invalid, and a whole source may consist of them.
func inSameApp(a, b sealedRow) bool { return a.app.Owner.Name != "" && a.app == b.app }

func (s *Stage) unsealApp(rows []sealedRow) (model.WantedApp, error) {
	want := model.WantedApp{Ref: rows[0].app, Keys: make([]model.WantedKey, len(rows))}
	for i, row := range rows {
		key, err := s.unseal(row)
		if err != nil {
			return want, err
		}
		want.Keys[i] = key
	}
	// The valid rows agree on these.
	if i := slices.IndexFunc(want.Keys, model.WantedKey.IsValid); i >= 0 {
		want.Owner = want.Keys[i].Owner
		want.App = want.Keys[i].App
	}
	return want, nil
}
