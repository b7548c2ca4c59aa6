package native

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// parentPrefix starts the name of a member of the object around a record, as in "parent.disabled". It is repeated for each level.
const parentPrefix = "parent."

// surroundings are what a file holds around the records that --records leads to. An object's
// members may come after its records, so they are gathered in a pass of their own.
type surroundings struct {
	// levels has, for each depth of enclosing objects, those with a member that matters, in the file's order.
	levels [][]enclosure
	// unread says what the file has, or tells of, beyond the records.
	unread []string
	// notedLists are the names of the lists that unread tells of.
	notedLists []string
}

// An enclosure is an object around the records from first up to end.
type enclosure struct {
	first, end int
	members    []member
}

// membersAround gives what encloses a record. It must be called in the file's order.
func (s *surroundings) membersAround(record int) []member {
	var members []member
	for i, level := range s.levels {
		for len(level) > 0 && level[0].end <= record {
			level = level[1:]
		}
		s.levels[i] = level
		if len(level) > 0 && level[0].first <= record {
			members = append(members, level[0].members...)
		}
	}
	return members
}

// enclosingPaths returns the paths of the objects around the records, innermost first, and paths for the other lists in them.
func enclosingPaths(recordPath string) (objects, otherLists []string) {
	steps := strings.Split(recordPath, ".")
	for i := len(steps) - 1; i >= 0; i-- {
		// The members of an object that "*" goes through are the records, or hold them.
		if steps[i] == "" || steps[i][0] == '*' || steps[i][0] == '[' {
			continue
		}
		object := strings.Join(steps[:i], ".")
		objects = append(objects, object)
		otherLists = append(otherLists, strings.TrimPrefix(object+".*[]", "."))
	}
	return objects, otherLists
}

func (o Options) readSurroundings(f *input.File) (*surroundings, error) {
	recordPaths := o.recordPaths()
	objects, otherLists := enclosingPaths(recordPaths[0])
	s := &surroundings{levels: make([][]enclosure, len(objects))}
	if len(objects) == 0 {
		return s, nil
	}

	flat := newFlattener(o.Columns)
	var records int
	var last envelope
	firsts := make([]int, len(objects))
	err := f.Walk(func(v input.Value) error {
		level := slices.Index(objects, v.Path)
		switch {
		case slices.Contains(recordPaths, v.Path):
			records++
		case level < 0:
			s.noteOtherList(v, flat)
		case v.Raw[0] != '{':
		default:
			members := flat.membersOf(strings.Repeat(parentPrefix, level+1), v)
			isEnvelope := !strings.ContainsAny(v.Path, "[*")
			if isEnvelope {
				last.add(v.Document, members)
				setAsideWhatIsTheReplys(members)
			}
			members = slices.DeleteFunc(members, func(m member) bool { return !o.mattersToKeys(m, isEnvelope) })
			if len(members) > 0 {
				s.levels[level] = append(s.levels[level], enclosure{first: firsts[level], end: records, members: members})
			}
			firsts[level] = records
		}
		return nil
	}, slices.Concat(recordPaths, objects, otherLists)...)

	s.notePaging(last.members, records)
	return s, err
}

// An envelope is what stands once around the records of a document. Where pages are saved in a row, only the last one's counts.
type envelope struct {
	document int
	members  []member
}

func (e *envelope) add(document int, members []member) {
	if document != e.document {
		*e = envelope{document: document}
	}
	e.members = append(e.members, members...)
}

// setAsideWhatIsTheReplys leaves at most a warning to what an envelope says of its filters, its paging and its counts of keys.
func setAsideWhatIsTheReplys(members []member) {
	hasCounts := slices.ContainsFunc(members, func(m member) bool {
		const maxCount = 100_000_000 // above it, a number is a time
		count, _ := strconv.Atoi(m.value.raw)
		return m.column.sense.topic.isSwitch() && count > 1 && count < maxCount
	})
	for i, m := range members {
		isCount := hasCounts && m.value.kind == numberValue
		isInInnerObject := strings.Contains(strings.ReplaceAll(m.column.name, parentPrefix, ""), ".")
		if isCount || (isInInnerObject && m.column.sense.bearing == unsure) {
			setAside := *m.column // other documents share the column
			setAside.sense.bearing = aside
			members[i].column = &setAside
		}
	}
}

// offLists gives a member that says yes for each list or object, such as revoked_keys, whose name switches off the records in it.
func (f *flattener) offLists(names []string) []member {
	var members []member
	for _, name := range names {
		if !namesKeysThatAreOff(name) {
			continue
		}
		c := f.overrides.resolveByUser(name)
		c.isNested = true
		c.sense = sense{topic: offSwitch, bearing: onHolder}
		members = append(members, member{column: c, value: jsonValue("true")})
	}
	return members
}

// mattersToKeys reports whether the user has named a member of an enclosing object, or it may say that the keys are off.
func (o Options) mattersToKeys(m member, isEnvelope bool) bool {
	switch {
	case m.column.overrides != nil:
		return true
	case !m.column.isUnread(), isBlank(m.value):
		return false
	case isEnvelope && m.column.sense.topic == statusTopic:
		return holdsOffWord(m.value) // a reply's own status is "ok", 200 or 0
	}
	return o.verdictOn(m.column, m.value, nil) != harmless
}

func (s *surroundings) noteOtherList(element input.Value, flat *flattener) {
	name := element.Names[len(element.Names)-1]
	if !isPlainName(name) {
		name = "…"
	}
	if slices.Contains(s.notedLists, name) || len(s.notedLists) >= maxIgnoredNamed {
		return
	}

	var note string
	switch {
	case element.Raw[0] == '{' && holdsAny(flat.rowOf(element, nil).columns, fieldKey):
		note = "the list %q seems to hold keys too, and is not read"
	case namesKeysThatAreOff(name):
		note = "the list %q is not read, and may tell which keys are off; if so, give those keys a status"
	default:
		return
	}
	s.notedLists = append(s.notedLists, name)
	s.unread = append(s.unread, fmt.Sprintf(note, name))
}
