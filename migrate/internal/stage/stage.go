// Package stage reads a whole source into the staging file before anything is
// written, and checks its rows against each other. In goes a mapped Source; out
// come its apps, one model.WantedApp each, in the order of owner and app.
//
// No other package runs SQL on the staged records.
package stage

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

const schema = `
CREATE TABLE records (
	seq         INTEGER PRIMARY KEY, -- the order in the source
	owner       TEXT,
	kind        TEXT,
	app         TEXT,
	fingerprint BLOB,
	digest      BLOB,
	owner_hash  INTEGER,
	app_hash    INTEGER,
	valid       INTEGER,
	left_out    INTEGER,
	off         INTEGER,
	record      BLOB,
	is_repeat   INTEGER DEFAULT 0,
	-- These two are a model.Saved.
	done        TEXT DEFAULT '',
	found       INTEGER DEFAULT -1,
	-- These two are for a row that is not the source's. See AddUnlisted.
	listing     INTEGER DEFAULT 0,
	masked_key  TEXT DEFAULT ''
);
CREATE TABLE left_out (fingerprint BLOB, off INTEGER, owner TEXT, kind TEXT, app TEXT);
-- The rows whose owner the source writes in another case than records.owner.
CREATE TABLE spellings (seq INTEGER PRIMARY KEY, owner TEXT, written TEXT);
-- Every key of the source, selected or not, for a later stage to join its own tables against.
CREATE VIEW source_keys AS
	SELECT fingerprint FROM records INDEXED BY by_key WHERE fingerprint IS NOT NULL AND listing = 0
	UNION ALL SELECT fingerprint FROM left_out WHERE fingerprint IS NOT NULL`

// Building these after the load is faster than keeping them up during it.
const indexes = `
CREATE INDEX by_place ON records (owner, kind, app, seq, owner_hash, app_hash, valid, done, found);
CREATE INDEX by_key ON records (fingerprint, valid, listing)`

// A Stage holds the whole source.
type Stage struct {
	// Size is the number of rows.
	Size int
	// Products are those that valid rows name.
	Products map[string]bool
	// Warnings are about the source as a whole.
	Warnings []sources.Problem
	// HasInactiveOwner is set if the source switches any owner off.
	HasInactiveOwner bool
	// Scrubber knows the key and secret of every row, invalid or left out as it may be.
	Scrubber scrub.Scrubber

	// mayHideKeys is set if a row is so damaged that its real key may not show.
	mayHideKeys bool
	// joinHints has an entry for each row of the source, at seq-1, until they are reconciled.
	joinHints []joinHint
	file      *scratch.File
	hasher    model.Hasher
}

// Load stages the source in file. A source with no key, or none that is selected, is an error.
func Load(ctx context.Context, source sources.Source, file *scratch.File, hasher model.Hasher, meter model.Meter) (*Stage, error) {
	meter.Begin(model.Reading, 0, 0)
	s := &Stage{Products: map[string]bool{}, file: file, hasher: hasher}
	if err := file.Script(schema); err != nil {
		return nil, err
	}

	sink := &loader{ctx: ctx, stage: s, meter: meter}
	if err := sink.read(source); err != nil {
		return nil, err
	}

	if err := file.Script(indexes); err != nil {
		return nil, err
	}
	// Rows that are left out go only after this, since one may contradict a row that is selected.
	if err := s.reconcile(ctx); err != nil {
		return nil, err
	}
	s.joinHints = nil
	if err := s.warnOfMergedOwners(); err != nil {
		return nil, err
	}
	if sink.sawLeftOut {
		if err := s.dropLeftOut(); err != nil {
			return nil, err
		}
	}

	size, err := file.Count(`SELECT count(*) FROM records`)
	if err != nil {
		return nil, err
	}
	if size == 0 {
		return nil, errors.New("the selection matches no key; run check without it to see the owners and products")
	}
	s.Size = size
	return s, nil
}

// A loader is the Sink that a source is read into.
type loader struct {
	ctx   context.Context
	stage *Stage
	meter model.Meter

	secrets      scrub.Builder
	rows         int
	sawKey       bool
	sawLeftOut   bool
	firstKeyless *sources.Record
}

// read stages the rows, and gives the stage its Scrubber. An error is scrubbed against the rows before it.
func (l *loader) read(source sources.Source) (err error) {
	l.secrets.Store, err = newSecretStore(l.stage.file)
	if err != nil {
		return err
	}
	readErr := source.Read(l.ctx, l)
	if readErr == nil && !l.sawKey {
		readErr = l.explainEmpty()
	}
	l.stage.Scrubber, err = l.secrets.Build()
	if err != nil {
		return err
	}
	return l.stage.Scrubber.Err(readErr)
}

func (l *loader) Add(record sources.Record) error { return l.add(record, unknownProducts) }

// AddMapped is Add for a Mapping that also tells what it has changed, which the record alone does not show.
func (l *loader) AddMapped(record, original sources.Record, hasOwnProducts bool) error {
	origin := defaultProducts
	if hasOwnProducts {
		origin = ownProducts
	}
	if err := l.add(record, origin); err != nil {
		return err
	}
	return l.stage.noteSpelling(l.rows, record.Owner.Name, original.Owner.Name)
}

func (l *loader) add(record sources.Record, origin productOrigin) error {
	if err := l.ctx.Err(); err != nil {
		return err
	}
	if err := l.secrets.Add(secretsOf(record)...); err != nil {
		return err
	}
	if !record.Key.IsZero() {
		l.sawKey = true
	} else if l.firstKeyless == nil {
		l.firstKeyless = &record
	}
	if record.LeftOut {
		l.sawLeftOut = true
	} else if record.Problem == nil {
		for _, grant := range record.Products {
			l.stage.Products[grant.Product] = true
		}
	}
	if record.Owner.Inactive {
		l.stage.HasInactiveOwner = true
	}
	if mayHideKey(record) {
		l.stage.mayHideKeys = true
	}
	l.stage.joinHints = append(l.stage.joinHints, joinHint{products: origin, nameHash: uint32(maphash.String(hashSeed, record.Name))})
	l.rows++
	l.meter.AddDone(1)
	return l.stage.store(l.rows, &record)
}

// secretsOf includes the lower case of a key or secret that the mapping has made an e-mail of.
func secretsOf(record sources.Record) []sources.Secret {
	secrets := []sources.Secret{record.Key, record.Secret}
	for _, secret := range secrets {
		value := secret.Reveal()
		if len(value) > len(record.Owner.Name) {
			continue
		}
		if lower := strings.ToLower(value); lower != value && strings.Contains(record.Owner.Name, lower) {
			secrets = append(secrets, sources.NewSecret(lower))
		}
	}
	return secrets
}

// mayHideKey is false for a row that lacks only a mapping. Any other fault may come of cells that have slipped.
func mayHideKey(record sources.Record) bool {
	if record.Problem == nil {
		return false
	}
	return record.Problem.Reason != reason.MissingOwner && record.Problem.Reason != reason.TemplateFailed
}

func (l *loader) Warn(warning sources.Problem) {
	const maxWarnings = 1000
	if len(l.stage.Warnings) < maxWarnings && !slices.Contains(l.stage.Warnings, warning) {
		l.stage.Warnings = append(l.stage.Warnings, warning)
	}
}

func (l *loader) explainEmpty() error {
	const maxQuoted = 5
	message := "the source holds no keys"
	if record := l.firstKeyless; record != nil {
		message += fmt.Sprintf(": %s: %s", record.Origin, record.Problem.Message)
	}
	warnings := l.stage.Warnings
	for _, warning := range warnings[:min(len(warnings), maxQuoted)] {
		message += "\n" + warning.Message
	}
	return errors.New(message)
}

// store adds a row, or replaces the one with this seq.
func (s *Stage) store(seq int, record *sources.Record) error {
	var key []byte
	if !record.Key.IsZero() {
		fingerprint := s.hasher.Key(record.Key)
		key = fingerprint[:]
	}
	digest := digestOf(s.hasher, record)
	return s.file.Exec(`
		REPLACE INTO records (seq, owner, kind, app, fingerprint, digest, owner_hash, app_hash, valid, left_out, off, record)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		int64(seq), record.Owner.Name, string(record.Owner.Kind), record.App.Name,
		key, digest[:],
		hashOf(&record.Owner, encodeOwner), hashOf(&record.App, encodeApp),
		record.Problem == nil, record.LeftOut, model.IsSwitchedOff(*record),
		scratch.Seal(s.file, record, encodeRecord))
}

var hashSeed = maphash.MakeSeed()

// hashOf is equal for equal values, so that SQL can find the rows of an owner or app that disagree.
func hashOf[T any](value *T, encoding scratch.Encoding[T]) int64 {
	return int64(maphash.Bytes(hashSeed, scratch.Encode(value, encoding)))
}

// dropLeftOut keeps, of the rows that the selection does not take, only what AddUnlisted needs.
func (s *Stage) dropLeftOut() error {
	count, err := s.file.Count(`SELECT count(*) FROM records WHERE left_out`)
	if err != nil || count == 0 { // all may have been joined to rows that are selected
		return err
	}
	s.Warnings = append(s.Warnings, sources.Problem{
		Reason:  reason.NotSelected,
		Message: fmt.Sprintf("The selection leaves out %d of the source's keys. Run again without it to move them.", count),
	})
	return s.file.Script(`
		INSERT INTO left_out SELECT fingerprint, off, owner, kind, app FROM records WHERE left_out;
		CREATE INDEX left_out_by_key ON left_out (fingerprint);
		CREATE INDEX left_out_by_app ON left_out (owner, kind, app);
		DELETE FROM records WHERE left_out`)
}
