package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"iter"
	"slices"
	"strconv"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A stage holds the whole source, validated and grouped by owner and app.
type stage struct {
	*scratch
	hasher   hasher
	warnings []sources.Problem
	// products are those that valid records name.
	products map[string]bool
	// size is the number of rows. Each has a position, from 0, in the order of owner and app.
	size int
}

const stageSchema = `
CREATE TABLE records (
	seq         INTEGER PRIMARY KEY,
	owner       TEXT,
	kind        TEXT,
	app         TEXT,
	fingerprint BLOB,
	digest      BLOB,
	owner_shape INTEGER,
	app_shape   INTEGER,
	valid       INTEGER,
	left_out    INTEGER,
	record      BLOB,
	is_repeat   INTEGER DEFAULT 0,
	-- Set on resume, for a record that the checkpoint has unchanged.
	done        TEXT DEFAULT '',
	found       INTEGER DEFAULT -1
);
CREATE TABLE left_out (fingerprint BLOB PRIMARY KEY)`

func loadStage(ctx context.Context, db *scratch, h hasher, source sources.Source, counted func()) (*stage, error) {
	s := &stage{scratch: db, hasher: h, products: map[string]bool{}}
	if err := s.script(stageSchema); err != nil {
		return nil, err
	}
	loader := &loader{stage: s, ctx: ctx, counted: counted}
	if err := source.Read(ctx, loader); err != nil {
		return nil, err
	}
	if !loader.sawKey {
		return nil, loader.explainEmpty()
	}
	if err := s.script(`
		CREATE INDEX by_place ON records (owner, kind, app, seq, owner_shape, app_shape, valid, done, found);
		CREATE INDEX by_key ON records (fingerprint, valid)`); err != nil {
		return nil, err
	}
	if err := s.reconcile(ctx); err != nil {
		return nil, err
	}
	var err error
	if loader.leftOut {
		err = s.dropLeftOut()
	}
	if err == nil {
		s.size, err = s.count(`SELECT count(*) FROM records`)
	}
	if err == nil && s.size == 0 {
		err = errors.New("the selection matches no key; run check without it to see the owners and products")
	}
	return s, err
}

type loader struct {
	*stage
	ctx     context.Context
	counted func()

	seq             int
	sawKey, leftOut bool
	firstKeyless    *sources.Record
}

func (l *loader) Add(r sources.Record) error {
	if err := l.ctx.Err(); err != nil {
		return err
	}
	if !r.Key.IsZero() {
		l.sawKey = true
	} else if l.firstKeyless == nil {
		l.firstKeyless = &r
	}
	l.leftOut = l.leftOut || r.LeftOut
	if r.Problem == nil && !r.LeftOut {
		for _, grant := range r.Products {
			l.products[grant.Product] = true
		}
	}
	l.seq++
	l.counted()
	return l.store(l.seq, &r)
}

func (l *loader) Warn(warning sources.Problem) {
	const most = 1000
	if len(l.warnings) < most && !slices.Contains(l.warnings, warning) {
		l.warnings = append(l.warnings, warning)
	}
}

func (l *loader) explainEmpty() error {
	message := "the source holds no keys"
	if r := l.firstKeyless; r != nil {
		message += fmt.Sprintf(": %s: %s", r.Origin, r.Problem.Message)
	}
	for _, warning := range l.warnings[:min(len(l.warnings), 5)] {
		message += "\n" + warning.Message
	}
	return errors.New(message)
}

var shapeSeed = maphash.MakeSeed()

// shape is equal for equal values, so that SQL can find rows that disagree.
func shape[T any](value *T, describe func(*codec, *T)) int64 {
	return int64(maphash.Bytes(shapeSeed, pack(value, describe)))
}

func (s *stage) store(seq int, r *sources.Record) error {
	var key []byte
	if !r.Key.IsZero() {
		sum := s.hasher.key(r.Key)
		key = sum[:]
	}
	digest := s.digest(r)
	return s.exec(`REPLACE INTO records (seq, owner, kind, app, fingerprint, digest, owner_shape, app_shape, valid, left_out, record)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		int64(seq), r.Owner.Name, string(r.Owner.Kind), r.App.Name, key, digest[:], shape(&r.Owner, describeOwner), shape(&r.App, describeApp),
		r.Problem == nil, r.LeftOut, sealed(s.scratch, r, describeRecord))
}

// digest covers what is migrated, in whatever order the source lists it.
func (s *stage) digest(r *sources.Record) fingerprint {
	content := *r
	content.Origin, content.Warnings, content.LeftOut = sources.Origin{}, nil, false
	content.Owner.ID, content.App.ID = "", ""
	if len(r.Scopes) > 1 {
		content.Scopes = slices.Sorted(slices.Values(r.Scopes))
	}
	if len(r.Products) > 1 {
		content.Products = slices.SortedFunc(slices.Values(r.Products), func(a, b sources.Grant) int { return cmp.Compare(a.Product, b.Product) })
	}
	return s.hasher.short('r', pack(&content, describeRecord))
}

func (s *stage) dropLeftOut() error {
	n, err := s.count(`SELECT count(*) FROM records WHERE left_out`)
	if err != nil {
		return err
	}
	s.warnings = append(s.warnings, sources.Problem{
		Reason:  reason.NotSelected,
		Message: fmt.Sprintf("The selection leaves out %d of the source's keys. Run again without it to move them.", n),
	})
	return s.script(`REPLACE INTO left_out SELECT fingerprint FROM records WHERE left_out; DELETE FROM records WHERE left_out`)
}

// A row is a staged record, still sealed.
type row struct {
	position         int
	owner, kind, app string
	valid, repeat    bool
	done             Outcome
	found            presence
	key, record      []byte
}

// rows yields the rows in the order of position, from the given one on.
func (s *stage) rows(ctx context.Context, from int) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		r := row{position: from}
		for err := range s.scan(`SELECT owner, kind, app, valid, is_repeat, done, found, fingerprint, record
			FROM records ORDER BY owner, kind, app, seq LIMIT -1 OFFSET `+strconv.Itoa(from),
			&r.owner, &r.kind, &r.app, &r.valid, &r.repeat, (*string)(&r.done), &r.found, &r.key, &r.record) {
			if err = cmp.Or(err, ctx.Err()); !yield(r, err) || err != nil {
				return
			}
			r.position++
		}
	}
}

// An entry is a staged record, open.
type entry struct {
	row
	sources.Record
	fingerprint fingerprint
}

func (s *stage) entry(r row) (entry, error) {
	record, err := unsealed(s.scratch, r.record, describeRecord)
	e := entry{row: r, Record: record}
	copy(e.fingerprint[:], r.key)
	return e, err
}
