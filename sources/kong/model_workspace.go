package kong

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// defaultWorkspace is the only one that Kong has outside its Enterprise edition.
const defaultWorkspace = "default"

// A workspace joins credentials with their consumers, and with what those may reach.
// Add all consumers and groups first, then the ACLs, members and plugins that refer to them.
// Credentials come last, after [settle].
type workspace struct {
	name string

	byID       consumerIndex
	byUsername consumerIndex
	byCustomID consumerIndex

	groupNames      map[input.Text]string     // by id
	groupPlugins    map[string]*scopedPlugins // by the group's name
	consumerPlugins map[*consumer]*scopedPlugins
	aclRules        []*aclRule
	routing         routing
	// usedGroups are those that have a member, or that an acl plugin allows.
	usedGroups map[string]bool
	// productNames has the groups whose product has another name.
	productNames map[string]string
	// notices are the warnings about plugins that concern all keys.
	notices []sources.Problem

	// clients are the OAuth2 credentials. They wait for flushClients, as their apps' names depend on one another.
	clients []credential
}

// A consumer is a consumerRow with its groups. All of a source's are held at once, so its size counts.
type consumer struct {
	consumerRow
	aclGroups      []string
	consumerGroups []string

	// unlisted marks one that other rows refer to, but that has no row of its own.
	unlisted bool
	// unreadable marks one whose row is malformed.
	unreadable bool
	// lacksSecret marks one on Kubernetes that names a Secret which is not in the files.
	lacksSecret bool
	// sharesName marks one whose name an earlier, different consumer has.
	sharesName bool
	// hasKeyAuth marks one with a key-auth key, whose app takes the consumer's name.
	hasKeyAuth bool
}

type consumerIndex map[input.Text]*consumer

// add leaves a name with the first consumer that had it.
func (index consumerIndex) add(name input.Text, c *consumer) {
	if name != "" && index[name] == nil {
		index[name] = c
	}
}

func newWorkspace(name string) *workspace {
	return &workspace{
		name:            name,
		byID:            consumerIndex{},
		byUsername:      consumerIndex{},
		byCustomID:      consumerIndex{},
		groupNames:      map[input.Text]string{},
		groupPlugins:    map[string]*scopedPlugins{},
		consumerPlugins: map[*consumer]*scopedPlugins{},
		usedGroups:      map[string]bool{},
		productNames:    map[string]string{},
	}
}

// addConsumer adds a consumer, or adds to one that another file has defined. It returns the one that the workspace holds.
func (w *workspace) addConsumer(added *consumer) *consumer {
	match := cmp.Or(w.byID[added.ID], w.byUsername[added.Username])
	if match == nil && added.Username == "" {
		match = w.byCustomID[added.CustomID]
	}
	switch {
	case match == nil:
		match = added
	case match.contradicts(added.consumerRow):
		match = added
		match.sharesName = true
	default:
		match.merge(added)
	}

	for _, group := range added.aclGroups {
		w.usedGroups[group] = true
	}
	w.byID.add(match.ID, match)
	w.byUsername.add(match.Username, match)
	w.byCustomID.add(match.CustomID, match)
	return match
}

func (c *consumer) merge(other *consumer) {
	c.ID = cmp.Or(c.ID, other.ID)
	c.Username = cmp.Or(c.Username, other.Username)
	c.CustomID = cmp.Or(c.CustomID, other.CustomID)
	c.Tags = appendUnique(c.Tags, other.Tags...)
	c.aclGroups = appendUnique(c.aclGroups, other.aclGroups...)
	c.unreadable = c.unreadable || other.unreadable
	c.lacksSecret = c.lacksSecret || other.lacksSecret
}

// groups returns the consumer's ACL groups and consumer groups, in order.
func (c *consumer) groups() []string {
	groups := appendUnique(slices.Clone(c.aclGroups), c.consumerGroups...)
	slices.Sort(groups)
	return groups
}

// contradicts reports whether the row must be another consumer's, because both give a name and it is not the same.
func (c *consumer) contradicts(row consumerRow) bool {
	differ := func(a, b input.Text) bool { return a != "" && b != "" && a != b }
	return differ(c.ID, row.ID) || differ(c.Username, row.Username) || differ(c.CustomID, row.CustomID)
}

var uuidPattern = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// resolveConsumer returns the consumer that ref points to. If there is none, it adds one and marks it as unlisted.
func (w *workspace) resolveConsumer(ref reference) *consumer {
	known := cmp.Or(w.byID[ref.ID], w.byUsername[ref.Username], w.byUsername[ref.ID], w.byCustomID[ref.CustomID])
	if known != nil {
		return known
	}

	row := consumerRow{ID: ref.ID, Username: ref.Username, CustomID: ref.CustomID}
	idIsUsername := ref.Username == "" && !uuidPattern.MatchString(string(ref.ID))
	if idIsUsername {
		row.ID = ""
		row.Username = ref.ID
	}
	added := w.addConsumer(&consumer{consumerRow: row})
	added.unlisted = true
	return added
}

// forgetNames lets each consumer be freed with its last credential. No reference may be resolved afterwards.
func (w *workspace) forgetNames() { w.byID, w.byUsername, w.byCustomID = nil, nil, nil }

// addACL puts a consumer into an ACL group.
func (w *workspace) addACL(acl aclRow) {
	member := w.resolveConsumer(acl.consumerRef())
	member.aclGroups = appendUnique(member.aclGroups, string(acl.Group))
	w.usedGroups[string(acl.Group)] = true
}

// addGroup adds a consumer group.
func (w *workspace) addGroup(group groupRow) {
	if group.ID != "" && group.Name != "" {
		w.groupNames[group.ID] = string(group.Name)
	}
}

// addMember puts a consumer into a consumer group.
func (w *workspace) addMember(groupRef, consumerRef reference) {
	member := w.resolveConsumer(consumerRef)
	group := w.groupName(groupRef)
	member.consumerGroups = appendUnique(member.consumerGroups, group)
	w.usedGroups[group] = true
}

// groupName also serves for a group that is defined in another file, or only on the server.
func (w *workspace) groupName(ref reference) string { return cmp.Or(w.groupNames[ref.ID], ref.label()) }

// appendUnique leaves out what is empty or already there.
func appendUnique[S ~[]T, T ~string](list S, more ...T) S {
	for _, item := range more {
		if item != "" && !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
