package apigee

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A Ref names an owner: a developer by its e-mail as spelled, a group by its name.
type ownerRef struct {
	Kind sources.OwnerKind
	Name string
}

// A Directory holds an organization's owners.
type directory struct {
	owners  map[ownerRef]*knownOwner
	emails  map[string]string // by developerId
	members map[string][]companyMember
}

type knownOwner struct {
	sources.Owner
	// lost names the details for which a record has no place.
	lost string
	// err is set if the owner's entry is malformed, so that its status is not known.
	err error
}

// NewDirectory returns an empty one.
func newDirectory() *directory {
	return &directory{owners: map[ownerRef]*knownOwner{}, emails: map[string]string{}, members: map[string][]companyMember{}}
}

// Add adds an owner. One that is there already stays as it is, unless this entry switches it off.
func (d *directory) Add(kind sources.OwnerKind, o ownerJSON) ownerRef { return d.add(kind, o, nil) }

// AddJSON adds an owner's entry. If it is malformed, that owner's keys get a Problem.
func (d *directory) AddJSON(kind sources.OwnerKind, raw []byte) ownerRef {
	var o ownerJSON
	err := input.Value{Raw: raw}.DecodeSpelt(&o, "status")
	return d.add(kind, o, err)
}

func (d *directory) add(kind sources.OwnerKind, o ownerJSON, err error) ownerRef {
	ref := ownerRef{kind, o.Name}
	if kind == sources.Developer {
		ref.Name = o.Email
		if o.DeveloperID != "" && o.Email != "" {
			d.emails[o.DeveloperID] = o.Email
		}
	}
	known := d.owners[ref]
	if known == nil {
		known = &knownOwner{Owner: sources.Owner{
			Kind: kind, Name: ref.Name, ID: ref.Name, Attributes: o.Attributes.byName(),
			FirstName: string(o.FirstName), LastName: string(o.LastName), UserName: string(o.UserName),
		}}
		if kind == sources.AppGroup {
			known.lost = o.lostDetails()
		}
		d.owners[ref] = known
	}
	// Edge has further statuses, such as login_lock. Only an active owner's keys work.
	status, _ := input.ParseStatus(string(o.Status))
	known.Inactive = known.Inactive || status != input.On && status != input.Unstated
	known.err = cmp.Or(known.err, err)
	return ref
}

func (o ownerJSON) lostDetails() string {
	var lost []string
	for name, isSet := range map[string]bool{
		"displayName": o.DisplayName != "" && o.DisplayName != o.Name,
		"email":       o.Email != "", "channelId": o.ChannelID != "", "channelUri": o.ChannelURI != "",
	} {
		if isSet {
			lost = append(lost, name)
		}
	}
	slices.Sort(lost)
	return strings.Join(lost, ", ")
}

// AddMember adds a developer to a company.
func (d *directory) AddMember(company string, m companyMember) {
	if !slices.Contains(d.members[company], m) {
		d.members[company] = append(d.members[company], m)
	}
}

// Has reports whether the owner has been added.
func (d *directory) Has(ref ownerRef) bool { return d.owners[ref] != nil }

// OwnerOf returns the zero Ref if the app names no owner, or only by an id that is not known.
func (d *directory) OwnerOf(app appJSON) ownerRef {
	if name := cmp.Or(app.AppGroup, app.CompanyName); name != "" {
		return ownerRef{sources.AppGroup, name}
	}
	email := cmp.Or(d.emails[app.DeveloperID], app.DeveloperEmail)
	// apigeecli may put an e-mail there. An id of Edge's own may hold "@@@".
	if email == "" && strings.Count(app.DeveloperID, "@") == 1 {
		email = app.DeveloperID
	}
	if email == "" {
		return ownerRef{}
	}
	return ownerRef{sources.Developer, email}
}

// setOwner fills in the record's owner, as far as it is known.
func (d *directory) setOwner(r *sources.Record, ref ownerRef) {
	r.Owner = sources.Owner{Kind: ref.Kind, Name: ref.Name, ID: ref.Name}
	if known := d.owners[ref]; known != nil {
		r.Owner = known.Owner
		if known.err != nil {
			r.Problem = adapter.Problem(reason.MalformedRecord, "owner", "The entry of the app's owner cannot be read: %v.", known.err)
		}
		if known.lost != "" {
			adapter.Warn(r, reason.NotCarried, "appgroup", "These details of the AppGroup do not move: %s. Set them in Apigee if a portal needs them.", known.lost)
		}
	}
	if ref.Kind == sources.AppGroup && len(d.members[ref.Name]) > 0 {
		setMembers(r, d.members[ref.Name])
	}
}

// membersAttribute is where Apigee X keeps an AppGroup's members.
const membersAttribute = "__apigee_reserved__developer_details"

// setMembers leaves the members out where they would put the AppGroup over a limit, and so cost it its keys.
func setMembers(r *sources.Record, members []companyMember) {
	const maxAttributes, maxValue = 18, 2048
	type details struct {
		Developer string   `json:"developer"`
		Roles     []string `json:"roles"`
	}
	var list []details
	for _, m := range members {
		roles := []string{}
		for role := range strings.SplitSeq(m.Role, ",") {
			if role = strings.TrimSpace(role); role != "" {
				roles = append(roles, role)
			}
		}
		list = append(list, details{strings.ToLower(m.Email), roles})
	}
	slices.SortStableFunc(list, func(a, b details) int { return strings.Compare(a.Developer, b.Developer) })
	value, _ := json.Marshal(list) // strings always encode
	attributes := map[string]string{membersAttribute: string(value)}
	maps.Copy(attributes, r.Owner.Attributes)
	if len(attributes) > maxAttributes || len(value) > maxValue {
		adapter.Warn(r, reason.NotCarried, "members", "The company's members do not move: they go into one attribute, and Apigee takes 18 attributes of 2 KB each. Add them in the portal.")
		return
	}
	r.Owner.Attributes = attributes
}
