package native

import (
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// unreadableRecord stands for a row of which no cell can be trusted.
func unreadableRecord(problem *sources.Problem) builtRecord {
	return builtRecord{Record: sources.Record{Problem: problem}, row: unread.Row{Unread: unread.All()}}
}

// forSelection tells a selection what an invalid row says, and what its faults leave unknown.
func (b *builder) forSelection() unread.Row {
	// Its cells may have slipped by a column.
	if b.namesMayHoldKey() {
		return unread.Row{Unread: unread.All()}
	}

	row := unread.Row{Tags: b.Tags}
	for _, grant := range b.Products {
		row.Products = append(row.Products, grant.Product)
	}
	for _, f := range b.unreadFields {
		switch {
		case f.isName():
			row.Unread.Owner = true // a mapping may make the owner of any name
		case f == fieldProducts:
			row.Unread.Products = true
		case f == fieldTags:
			row.Unread.Tags = true
		case f == fieldProductStatus:
			// No selection goes by it.
		case f.isStatus() && !b.isOff(): // no other status can switch a key on again
			row.Unread.Status = true
		}
	}
	return row
}
