package kong

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
)

// DefaultWorkspace is the only one that Kong has outside its Enterprise edition.
const defaultWorkspace = "default"

// A Workspace joins credentials with their consumers, and with what those may reach.
// Add all consumers and groups first, then whatever refers to them, and credentials last.
type workspace struct {
	name string

	byID, byUsername, byCustomID map[input.Text]*consumer
	groupNames                   map[input.Text]string
	groupLimits                  map[string]*limits
	rules                        []aclRule

	// clients wait for Finish, as their names depend on one another.
	clients []credential
}

// consumer is a Consumer with all that refers to it.
type consumer struct {
	consumerRow
	aclGroups, consumerGroups []string
	limits                    *limits

	// unlisted marks one that is only referred to, and unreadable one whose entry is malformed.
	unlisted, unreadable bool
	// twin marks one whose name an earlier, different consumer has.
	twin    bool
	hasKeys bool
}

// NewWorkspace returns an empty workspace.
func newWorkspace(name string) *workspace {
	return &workspace{
		name: name,
		byID: map[input.Text]*consumer{}, byUsername: map[input.Text]*consumer{}, byCustomID: map[input.Text]*consumer{},
		groupNames: map[input.Text]string{}, groupLimits: map[string]*limits{},
	}
}

// AddConsumer adds a consumer, or adds to one that another file has defined.
func (w *workspace) AddConsumer(c consumerRow) { w.addConsumer(c) }

func (w *workspace) addConsumer(c consumerRow) *consumer {
	known := cmp.Or(w.byID[c.ID], w.byUsername[c.Username])
	if known == nil && c.Username == "" {
		known = w.byCustomID[c.CustomID]
	}
	differ := func(a, b input.Text) bool { return a != "" && b != "" && a != b }
	if known == nil || differ(known.ID, c.ID) || differ(known.Username, c.Username) || differ(known.CustomID, c.CustomID) {
		known = &consumer{twin: known != nil}
	}
	known.consumerRow = consumerRow{
		ID: cmp.Or(known.ID, c.ID), Username: cmp.Or(known.Username, c.Username), CustomID: cmp.Or(known.CustomID, c.CustomID),
		Tags: appendNew(known.Tags, c.Tags...),
	}
	index := func(by map[input.Text]*consumer, name input.Text) {
		if name != "" && by[name] == nil {
			by[name] = known
		}
	}
	index(w.byID, known.ID)
	index(w.byUsername, known.Username)
	index(w.byCustomID, known.CustomID)
	return known
}

var uuid = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// consumer finds the one that ref points to, and makes it up from ref if it is not listed.
func (w *workspace) consumer(ref reference) *consumer {
	if known := cmp.Or(w.byID[ref.ID], w.byUsername[ref.Username], w.byUsername[ref.ID], w.byCustomID[ref.CustomID]); known != nil {
		return known
	}
	c := consumerRow{ID: ref.ID, Username: ref.Username, CustomID: ref.CustomID}
	if c.Username == "" && !uuid.MatchString(string(c.ID)) {
		c.ID, c.Username = "", c.ID
	}
	made := w.addConsumer(c)
	made.unlisted = true
	return made
}

// AddACL puts a consumer into an ACL group.
func (w *workspace) AddACL(acl aclRow) {
	c := w.consumer(acl.consumer())
	c.aclGroups = appendNew(c.aclGroups, string(acl.Group))
}

// AddGroup adds a consumer group.
func (w *workspace) AddGroup(group groupRow) {
	if group.ID != "" && group.Name != "" {
		w.groupNames[group.ID] = string(group.Name)
	}
}

// AddMember puts a consumer into a consumer group.
func (w *workspace) AddMember(group, member reference) {
	c := w.consumer(member)
	c.consumerGroups = appendNew(c.consumerGroups, w.groupName(group))
}

// groupName also serves for a group that is defined in another file, or only on the server.
func (w *workspace) groupName(ref reference) string {
	return cmp.Or(w.groupNames[ref.ID], ref.String())
}

// appendNew leaves out what is empty or already there.
func appendNew[S ~[]T, T ~string](list S, more ...T) S {
	for _, item := range more {
		if item != "" && !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
