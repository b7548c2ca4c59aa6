package stage

import (
	"fmt"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee/limits"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A productOrigin says where a row has its products from.
type productOrigin uint8

const (
	// unknownProducts may be the default ones, so a row with them is never joined.
	unknownProducts productOrigin = iota
	ownProducts
	// defaultProducts, if any, stand in for a row that has none.
	defaultProducts
)

// A joinHint is what a join must know of a row, and its staged record does not hold.
type joinHint struct {
	products productOrigin
	// nameHash stands for the key's own name or id. Rows that differ in it are two entries of the source.
	nameHash uint32
}

// joinProducts makes one row of the rows of a key that differ in their products and in nothing else, as an SQL join
// gives them. The row is then as if the source had listed them all in it. Any other rows are left as they are.
func (s *Stage) joinProducts(rows rowGroup) (isJoined bool, err error) {
	join := productJoin{hasher: s.hasher}
	for row, err := range rows {
		if err != nil {
			return false, err
		}
		if !join.add(row, s.joinHints[row.seq-1]) {
			return false, nil
		}
	}
	if !join.rowsDiffer || len(join.products) == 0 {
		return false, nil
	}

	joined := join.record()
	if !joined.LeftOut {
		for _, grant := range joined.Products {
			s.Products[grant.Product] = true
		}
	}
	fingerprint := s.hasher.Key(joined.Key)
	if err := s.file.Exec(`DELETE FROM records WHERE fingerprint = ?`, fingerprint[:]); err != nil {
		return false, err
	}
	return true, s.store(join.first.seq, &joined)
}

// A productJoin gathers the rows of one key.
type productJoin struct {
	hasher model.Hasher
	first  *sourceRow
	// digest is that of the first row, and details that of all but its products.
	digest, details model.Fingerprint
	nameHash        uint32

	rowsDiffer bool
	isSelected bool
	products   []sources.Grant
	warnings   []sources.Problem
}

// add reports whether the row can be joined with those before it.
func (j *productJoin) add(row sourceRow, hint joinHint) bool {
	// A gateway's record has an ID. A key that it holds twice is two credentials, as in two workspaces.
	isRowOfFile := row.Origin.File != "" && row.Origin.ID == ""
	if row.Problem != nil || hint.products == unknownProducts || !isRowOfFile {
		return false
	}

	bare := row.Record
	bare.Products = nil
	digest, details := digestOf(j.hasher, &row.Record), digestOf(j.hasher, &bare)
	if j.first == nil {
		j.first = &row
		j.digest = digest
		j.details = details
		j.nameHash = hint.nameHash
	}
	isSameEntry := row.Origin.File == j.first.Origin.File && hint.nameHash == j.nameHash
	if !isSameEntry || details != j.details {
		return false
	}
	if digest != j.digest {
		j.rowsDiffer = true
	}

	for _, warning := range row.Warnings {
		if warning.Reason != reason.NoProducts {
			j.warn(warning)
		}
	}
	if hint.products == defaultProducts {
		return true // they are only for a key that has no others
	}
	if !row.LeftOut {
		j.isSelected = true
	}
	return j.addProducts(row.Products)
}

// addProducts is false for a product that has had another status.
func (j *productJoin) addProducts(grants []sources.Grant) bool {
	for _, grant := range grants {
		i := slices.IndexFunc(j.products, func(known sources.Grant) bool { return known.Product == grant.Product })
		switch {
		case i < 0:
			j.products = append(j.products, grant)
		case j.products[i].Status != grant.Status:
			return false
		}
	}
	return true
}

func (j *productJoin) warn(warning sources.Problem) {
	if !slices.Contains(j.warnings, warning) {
		j.warnings = append(j.warnings, warning)
	}
}

func (j *productJoin) record() sources.Record {
	if len(j.products) > limits.AdvisedProducts {
		j.warn(sources.Problem{
			Reason:  reason.NearLimit,
			Field:   "products",
			Message: fmt.Sprintf("The key has more than %d products, which Apigee may refuse.", limits.AdvisedProducts),
		})
	}
	joined := j.first.Record
	joined.Products = j.products
	joined.Warnings = j.warnings
	joined.LeftOut = !j.isSelected
	return joined
}
