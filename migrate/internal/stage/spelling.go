package stage

import (
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// noteSpelling keeps an owner's name as the source has written it, if the mapping has changed only its case.
func (s *Stage) noteSpelling(seq int, owner, written string) error {
	if written == owner || !strings.EqualFold(written, owner) {
		return nil
	}
	return s.file.Exec(`INSERT INTO spellings VALUES (?, ?, ?)`, int64(seq), owner, written)
}

// mergedOwners gives each developer whose valid rows write the e-mail in more than one way, with those ways.
const mergedOwners = `
	SELECT owner, group_concat(written, ' and ') FROM (
		SELECT records.owner, coalesce(written, records.owner) AS written, min(left_out) AS left_out, min(seq) AS first_seq
		FROM records LEFT JOIN spellings USING (seq)
		WHERE records.owner IN (SELECT owner FROM spellings) AND valid
		GROUP BY 1, 2 ORDER BY first_seq)
	GROUP BY owner HAVING count(*) > 1 AND NOT min(left_out) ORDER BY owner`

// warnOfMergedOwners names the owners that the source may hold apart, and that are one developer to Apigee.
func (s *Stage) warnOfMergedOwners() error {
	const maxNamed = 20
	var owner, spellings string
	count := 0
	for err := range s.file.Scan(mergedOwners, &owner, &spellings) {
		if err != nil {
			return err
		}
		count++
		if count <= maxNamed {
			s.warnOfMerge(fmt.Sprintf("The owners %s differ only in case, so they are merged into the developer %s. "+
				"If they are different people, give one another e-mail.", spellings, owner))
		}
	}
	if count > maxNamed {
		s.warnOfMerge(fmt.Sprintf("Developers merged in the same way, and not named here: %d.", count-maxNamed))
	}
	return nil
}

func (s *Stage) warnOfMerge(message string) {
	s.Warnings = append(s.Warnings, sources.Problem{Reason: reason.Reinterpreted, Message: message})
}
