package apigee

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// An ownerRef names a developer by its e-mail as spelled, or an AppGroup or a company by its name.
type ownerRef struct {
	kind sources.OwnerKind
	name string
}

func developerRef(email string) ownerRef { return ownerRef{kind: sources.Developer, name: email} }

func groupRef(name string) ownerRef { return ownerRef{kind: sources.AppGroup, name: name} }

func (r ownerRef) isZero() bool { return r == ownerRef{} }

// A directory holds an organization's owners.
type directory struct {
	owners  map[ownerRef]*knownOwner
	emails  map[string]string       // by developerId
	members map[string][]memberJSON // by company
}

type knownOwner struct {
	sources.Owner
	// lostDetails names the details for which a record has no place.
	lostDetails string
	// err is set if the owner's JSON is malformed, so that its status is not known.
	err error
}

func newDirectory() *directory {
	return &directory{
		owners:  map[ownerRef]*knownOwner{},
		emails:  map[string]string{},
		members: map[string][]memberJSON{},
	}
}

// add adds an owner. One that is there already stays as it is, except that it may become inactive.
func (d *directory) add(kind sources.OwnerKind, owner ownerJSON) ownerRef {
	ref := ownerRef{kind: kind, name: owner.Name}
	if kind == sources.Developer {
		ref.name = owner.Email
		if owner.DeveloperID != "" && owner.Email != "" {
			d.emails[owner.DeveloperID] = owner.Email
		}
	}
	if !d.has(ref) {
		d.owners[ref] = newKnownOwner(ref, owner)
	}

	// Edge has further statuses, such as login_lock. Only an active owner's keys work.
	status, _ := input.ParseStatus(string(owner.Status))
	if status != input.On && status != input.Unstated {
		d.owners[ref].Inactive = true
	}
	return ref
}

// addJSON decodes an owner and adds it. If it is malformed, that owner's keys get a problem.
func (d *directory) addJSON(kind sources.OwnerKind, raw []byte) ownerRef {
	var owner ownerJSON
	err := input.Value{Raw: raw}.DecodeSpelt(&owner, "status")
	ref := d.add(kind, owner)
	if known := d.owners[ref]; known.err == nil {
		known.err = err
	}
	return ref
}

func newKnownOwner(ref ownerRef, owner ownerJSON) *knownOwner {
	known := &knownOwner{Owner: sources.Owner{
		Kind:       ref.kind,
		Name:       ref.name,
		ID:         ref.name,
		Attributes: owner.Attributes.byName(),
		FirstName:  string(owner.FirstName),
		LastName:   string(owner.LastName),
		UserName:   string(owner.UserName),
	}}
	if ref.kind == sources.AppGroup {
		known.lostDetails = lostDetailsOf(owner)
	}
	return known
}

func lostDetailsOf(group ownerJSON) string {
	var lost []string
	if group.ChannelID != "" {
		lost = append(lost, "channelId")
	}
	if group.ChannelURI != "" {
		lost = append(lost, "channelUri")
	}
	if group.DisplayName != "" && group.DisplayName != group.Name {
		lost = append(lost, "displayName")
	}
	if group.Email != "" {
		lost = append(lost, "email")
	}
	return strings.Join(lost, ", ")
}

func (d *directory) addMember(company string, member memberJSON) {
	if !slices.Contains(d.members[company], member) {
		d.members[company] = append(d.members[company], member)
	}
}

func (d *directory) has(ref ownerRef) bool { return d.owners[ref] != nil }

// ownerOf returns the zero ownerRef if the app names no owner, or only by an id that is not known.
func (d *directory) ownerOf(app appJSON) ownerRef {
	if name := cmp.Or(app.AppGroup, app.CompanyName); name != "" {
		return groupRef(name)
	}
	if email := cmp.Or(d.emails[app.DeveloperID], app.DeveloperEmail); email != "" {
		return developerRef(email)
	}
	// apigeecli may put an e-mail in place of the id. An id of Edge's own may hold "@@@".
	if strings.Count(app.DeveloperID, "@") == 1 {
		return developerRef(app.DeveloperID)
	}
	return ownerRef{}
}

// setOwner fills in the record's owner, as far as it is known.
func (d *directory) setOwner(record *sources.Record, ref ownerRef) {
	record.Owner = sources.Owner{Kind: ref.kind, Name: ref.name, ID: ref.name}
	if known := d.owners[ref]; known != nil {
		record.Owner = known.Owner
		if known.err != nil {
			record.Problem = adapter.Problem(reason.MalformedRecord, "owner",
				"The entry of the app's owner cannot be read: %v.", known.err)
		}
		if known.lostDetails != "" {
			adapter.Warn(record, reason.NotCarried, "appgroup",
				"These details of the AppGroup do not move: %s. Set them in Apigee if a portal needs them.",
				known.lostDetails)
		}
	}
	if ref.kind == sources.AppGroup && len(d.members[ref.name]) > 0 {
		setMembers(record, d.members[ref.name])
	}
}
