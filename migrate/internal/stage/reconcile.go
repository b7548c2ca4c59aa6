package stage

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// A sourceRow is a record and its place in the source's order.
type sourceRow struct {
	seq int
	sources.Record
}

// A rowGroup yields some rows in the source's order, as often as it is ranged over.
type rowGroup = iter.Seq2[sourceRow, error]

// reconcile checks the rows against each other. Afterwards each valid key stands
// in one row, and the valid rows of an owner or app agree on its details.
func (s *Stage) reconcile(ctx context.Context) error {
	agreeOnOwner := func(rows rowGroup) error { return s.agree(rows, ownerDetails) }
	err := s.forEachGroup(ctx, []string{"owner", "kind"}, `owner != ''`, `min(owner_hash) != max(owner_hash)`, agreeOnOwner)
	if err != nil {
		return err
	}
	agreeOnApp := func(rows rowGroup) error { return s.agree(rows, appDetails) }
	err = s.forEachGroup(ctx, []string{"owner", "kind", "app"}, `owner != ''`, `min(app_hash) != max(app_hash)`, agreeOnApp)
	if err != nil {
		return err
	}
	return s.forEachGroup(ctx, []string{"fingerprint"}, `fingerprint IS NOT NULL`, `count(*) > 1`, s.settleRepeats)
}

// forEachGroup groups the rows by columns, and calls settle for the groups that the two SQL conditions select.
func (s *Stage) forEachGroup(ctx context.Context, columns []string, where, having string, settle func(rowGroup) error) error {
	// The groups go to a table first, since settling one rewrites the index that found it.
	err := s.file.Script(fmt.Sprintf(`
		DROP TABLE IF EXISTS unsettled;
		CREATE TABLE unsettled AS SELECT %[1]s FROM records WHERE %[2]s GROUP BY %[1]s HAVING %[3]s`,
		strings.Join(columns, ", "), where, having))
	if err != nil {
		return err
	}

	inGroup := strings.Join(columns, " = ? AND ") + " = ?"
	values := make([]any, len(columns))
	dest := make([]any, len(columns))
	for i := range values {
		dest[i] = &values[i]
	}
	for err := range s.file.Scan(`SELECT * FROM unsettled`, dest...) {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		rows, err := s.rowsWhere(inGroup, values)
		if err != nil {
			return err
		}
		if err := settle(rows); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stage) rowsWhere(condition string, args []any) (rowGroup, error) {
	// Only the numbers are held, for one owner may have every row.
	var seqs []int
	var seq int
	err := s.file.Lookup(`SELECT seq FROM records WHERE `+condition, args, []any{&seq}, func() error {
		seqs = append(seqs, seq)
		return nil
	})
	slices.Sort(seqs)

	return func(yield func(sourceRow, error) bool) {
		for _, seq := range seqs {
			row, err := s.rowAt(seq)
			if !yield(row, err) || err != nil {
				return
			}
		}
	}, err
}

func (s *Stage) rowAt(seq int) (sourceRow, error) {
	row := sourceRow{seq: seq}
	var sealed []byte
	err := s.file.Lookup(`SELECT record FROM records WHERE seq = ?`, []any{seq}, []any{&sealed}, func() (err error) {
		row.Record, err = scratch.Unseal(s.file, sealed, encodeRecord)
		return err
	})
	return row, err
}

// settleRepeats takes the rows of one key. If they are identical, or differ only in their products, one stays.
// If not, there is no telling which is right, and all are invalid.
func (s *Stage) settleRepeats(rows rowGroup) error {
	isJoined, err := s.joinProducts(rows)
	if err != nil || isJoined {
		return err
	}
	distinct, err := s.dropIdentical(rows)
	if err != nil || len(distinct) == 1 {
		return err
	}

	problem := duplicateKey(distinct)
	isCounted := false
	for _, row := range distinct {
		if row.Problem == nil {
			row.Problem = problem
		}
		if err := s.store(row.seq, &row.Record); err != nil {
			return err
		}
		if err := s.file.Exec(`UPDATE records SET is_repeat = ? WHERE seq = ?`, isCounted, row.seq); err != nil {
			return err
		}
		// A row that is left out never reaches the report, so it cannot be the one that counts.
		if !row.LeftOut {
			isCounted = true
		}
	}
	return nil
}

// dropIdentical deletes each row that says the same as an earlier one, and returns the rest.
func (s *Stage) dropIdentical(rows rowGroup) ([]sourceRow, error) {
	seen := map[model.Fingerprint]bool{}
	var distinct []sourceRow
	for row, err := range rows {
		if err != nil {
			return nil, err
		}
		digest := digestOf(s.hasher, &row.Record)
		if !seen[digest] {
			seen[digest] = true
			distinct = append(distinct, row)
			continue
		}
		if err := s.file.Exec(`DELETE FROM records WHERE seq = ?`, row.seq); err != nil {
			return nil, err
		}
	}
	return distinct, nil
}

func duplicateKey(rows []sourceRow) *sources.Problem {
	const maxNamed = 5
	var places []string
	for _, row := range rows[:min(len(rows), maxNamed)] {
		places = append(places, row.Origin.String())
	}
	if len(rows) > maxNamed {
		places = append(places, fmt.Sprintf("%d more", len(rows)-maxNamed))
	}
	return &sources.Problem{
		Reason: reason.DuplicateKey,
		Field:  "key",
		Message: fmt.Sprintf("The same key stands at %s, with different details. Apigee holds a key once: keep one.",
			strings.Join(places, " and ")),
	}
}
