package native

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

var (
	furtherPageWords = strings.Fields("next more truncated continuation evaluated cursor marker")
	pageCountWords   = strings.Fields("last count")
	totalWords       = strings.Fields("total count")
)

// notePaging looks in the reply around the records for a link to a further page, or a count of more records.
func (s *surroundings) notePaging(members []member, records int) {
	page := pageNumber(members)
	for _, m := range members {
		name := strings.ReplaceAll(m.column.name, parentPrefix, "")
		words := wordsOf(name)
		hasAny := func(some []string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(some, word) })
		}
		isSet := !isBlank(m.value) && !slices.Contains([]string{"false", "0", "{}", "[]"}, m.value.raw)
		total, _ := strconv.Atoi(m.value.raw)
		countsPages := slices.Contains(words, "pages") || (slices.Contains(words, "page") && hasAny(pageCountWords))
		switch {
		case m.column.isDismissed, !isPlainName(name):
		case hasAny(furtherPageWords) && isSet, countsPages && total > page:
			s.unread = append(s.unread, fmt.Sprintf("%q tells of a further page, which is not in the file; save all pages", name))
			return
		case hasAny(totalWords) && total > records:
			found := display.Count(records, "record")
			s.unread = append(s.unread, fmt.Sprintf("%q is %d, but the file has %s; save all pages", name, total, found))
			return
		}
	}
}

// pageNumber is the page that a reply says it is, or else 1.
func pageNumber(members []member) int {
	for _, m := range members {
		name := fold(m.column.name[strings.LastIndexByte(m.column.name, '.')+1:])
		page, err := strconv.Atoi(m.value.raw)
		if err == nil && slices.Contains([]string{"page", "currentpage", "pagenumber"}, name) {
			return max(page, 1)
		}
	}
	return 1
}
