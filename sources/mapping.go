package sources

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/openroutes"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// A Mapping fills in what a source lacks, the same way for every source. The
// zero value keeps the source's own names.
type Mapping struct {
	// Owner and App are for keys that have none.
	Owner, App string
	// OwnerDomain makes a developer NAME@DOMAIN, not an AppGroup, of an owner whose name is no e-mail.
	OwnerDomain string
	// OwnerTemplate and AppTemplate name every key's owner and app. They are
	// text/template over the record's Fields, and over owner, app and name; see docs/mapping.md.
	OwnerTemplate, AppTemplate string
	// Products replaces a product by any number of others; by none, it is dropped.
	Products map[string][]string
	// DefaultProducts go on keys that are left with none.
	DefaultProducts []string
	// AddProducts go on every key that is not shut out, after those that it has.
	// A key that has one of them already keeps its status for it.
	AddProducts []string
	Select      Selection
}

// Apply returns a source whose records are mapped and validated: each either
// has a Problem or is fit to send to Apigee.
func (m Mapping) Apply(source Source) (Source, error) {
	domain := strings.ToLower(strings.TrimPrefix(m.OwnerDomain, "@"))
	if m.OwnerDomain != "" && !isEmail("x@"+domain) {
		return nil, fmt.Errorf("the owner domain %q is not a domain such as example.com", m.OwnerDomain)
	}
	m.OwnerDomain = domain

	ownerTemplate, err := parseTemplate("owner", m.OwnerTemplate)
	if err != nil {
		return nil, err
	}
	appTemplate, err := parseTemplate("app", m.AppTemplate)
	if err != nil {
		return nil, err
	}
	if err := m.Select.check(); err != nil {
		return nil, err
	}
	return &mappedSource{Mapping: m, source: source, ownerTemplate: ownerTemplate, appTemplate: appTemplate}, nil
}

type mappedSource struct {
	Mapping
	source Source
	// Either template may be nil.
	ownerTemplate, appTemplate *template.Template
}

func (m *mappedSource) Read(ctx context.Context, sink Sink) error {
	mapper := &mapper{mappedSource: m, Sink: sink, unusedProducts: maps.Clone(m.Products)}
	if err := m.source.Read(ctx, mapper); err != nil {
		return err
	}

	for _, product := range slices.Sorted(maps.Keys(mapper.unusedProducts)) {
		sink.Warn(Problem{
			Reason:  reason.UnusedMapping,
			Message: fmt.Sprintf("No key has the product %q that the mapping names; check its spelling.", product),
		})
	}
	return nil
}

// A mapper is the Sink that stands between a source and the caller's Sink for one Read.
type mapper struct {
	*mappedSource
	Sink
	// unusedProducts is the part of Mapping.Products that no key has needed so far.
	unusedProducts map[string][]string
}

func (m *mapper) Add(original Record) error {
	return m.handOver(m.mapRecord(original, unreadParts(original)), original)
}

// AddInvalid is Add for a reader that knows more of an invalid row than its record may hold.
func (m *mapper) AddInvalid(original Record, row unread.Row) error {
	whole := original
	whole.Tags = row.Tags
	for _, product := range row.Products {
		whole.Products = append(whole.Products, Grant{Product: product})
	}

	r := m.mapRecord(original, row.Unread)
	r.LeftOut = m.mapRecord(whole, row.Unread).LeftOut
	return m.Sink.Add(r)
}

// mapRecord maps, validates and selects one record, of which the source could not read the unknown parts.
func (m *mapper) mapRecord(original Record, unknown unread.Parts) Record {
	r := original
	// The source may share the slice among records, so appending must copy it.
	r.Warnings = slices.Clip(r.Warnings)

	// Every step runs, even on a record with a Problem: they also tidy it, and an
	// invalid record is still compared with the others. The first Problem is reported.
	nameProblem := m.mapNames(&r)
	m.mapProducts(&r)
	keyProblem := validateKey(&r)
	accessProblem := validateAccess(&r)
	attributeProblem := validateAttributes(&r)
	r.Problem = cmp.Or(r.Problem, keyProblem, nameProblem, accessProblem, attributeProblem)

	if nameProblem != nil || r.Owner.Name == "" {
		unknown.Owner = true
	}
	r.LeftOut = !m.Select.takes(original, r, unknown)
	return r
}

// mapNames gives the record an owner and an app, with names that Apigee accepts.
func (m *mapper) mapNames(r *Record) *Problem {
	nothingToName := r.Key.IsZero() && r.Owner.Name == "" && r.Name == ""
	if r.Problem != nil && nothingToName {
		return nil
	}

	original := *r
	if problem := m.nameOwner(&r.Owner, &original); problem != nil {
		return problem
	}
	if problem := m.nameApp(&r.App, &original); problem != nil {
		return problem
	}
	r.App.Name = r.fitName(appNames, r.App.Name)
	return m.settleOwner(r)
}

// nameOwner takes the first of: the template, the source's owner, the default, the key's own name.
func (m *mapper) nameOwner(owner *Owner, original *Record) *Problem {
	rename := func(name, id string) {
		owner.Kind = "" // settleOwner decides it by the new name
		owner.Name = name
		owner.ID = id
	}
	switch {
	case m.ownerTemplate != nil:
		name, problem := renderName(m.ownerTemplate, original)
		if problem != nil {
			return problem
		}
		rename(name, name)
	case owner.Name != "":
		// The source's name stays.
	case m.Owner != "":
		rename(m.Owner, "")
	case original.Name != "":
		rename(original.Name, cmp.Or(owner.ID, original.Name))
	default:
		return problemf(reason.MissingOwner, "developer", "The key has no owner. Fill in developer or appgroup, or pass --owner.")
	}
	return nil
}

// nameApp is nameOwner for the app, which is "default" if nothing names it.
func (m *mapper) nameApp(app *App, original *Record) *Problem {
	switch {
	case m.appTemplate != nil:
		name, problem := renderName(m.appTemplate, original)
		if problem != nil {
			return problem
		}
		app.Name = name
		app.ID = ""
	case app.Name != "":
		// The source's name stays.
	case m.App != "":
		app.Name = m.App
		app.ID = ""
	case original.Name != "":
		app.Name = original.Name
		// Keys of different owners may share a name, and must not share an app if the owners are merged.
		app.ID = cmp.Or(app.ID, original.Owner.ID)
	default:
		app.Name = "default"
	}
	return nil
}

// settleOwner decides the owner's kind and gives it a name that Apigee accepts.
func (m *mapper) settleOwner(r *Record) *Problem {
	owner := &r.Owner
	mayBeDeveloper := owner.Kind == "" || owner.Kind == Developer
	switch {
	case !mayBeDeveloper && owner.Kind != AppGroup:
		return problemf(reason.InvalidOwner, "owner", "The owner is neither a developer nor an AppGroup.")
	case mayBeDeveloper && isEmail(owner.Name):
		owner.Kind = Developer
		owner.Name = strings.ToLower(owner.Name)
	case mayBeDeveloper && m.OwnerDomain != "":
		owner.Kind = Developer
		// Names that differ only in case get one e-mail, and the ID keeps them from being merged.
		owner.ID = cmp.Or(owner.ID, owner.Name)
		mailbox := r.fitName(mailboxNames, owner.Name)
		owner.Name = strings.ToLower(mailbox) + "@" + m.OwnerDomain
	case owner.Kind == Developer:
		// It may be anything, a key from the next column included.
		owner.Name = NewSecret(owner.Name).Masked()
		return problemf(reason.InvalidOwner, "developer",
			"The developer is not an e-mail address. Mend it, use the appgroup column, or pass --owner-domain.")
	default:
		owner.Kind = AppGroup
		owner.Name = r.fitName(appGroupNames, owner.Name)
	}
	return nil
}

func (m *mapper) mapProducts(r *Record) {
	var grants []Grant
	for _, grant := range r.Products {
		names, mapped := m.Products[grant.Product]
		if mapped {
			delete(m.unusedProducts, grant.Product)
		} else {
			names = []string{grant.Product}
		}

		status := cmp.Or(grant.Status, Approved)
		for _, name := range names {
			if name != "" {
				grants = append(grants, Grant{Product: r.fitName(productNames, name), Status: status})
			}
		}
	}

	r.Products = grants

	if len(grants) == 0 {
		r.addProducts(m.DefaultProducts)
	}
	if !r.isOff() {
		r.addProducts(m.AddProducts)
	}
	r.Products = distinct(r.Products)
}

// addProducts approves those of the products that the key does not name.
func (r *Record) addProducts(names []string) {
	if len(names) == 0 || r.NoExtraProducts {
		return
	}
	for _, name := range names {
		product := r.fitName(productNames, name)
		isNamed := slices.ContainsFunc(r.Products, func(grant Grant) bool { return grant.Product == product })
		if !isNamed {
			r.Products = append(r.Products, Grant{Product: product, Status: Approved})
		}
	}

	isSettled := func(warning Problem) bool { return warning.Field == openroutes.Field }
	if slices.ContainsFunc(r.Warnings, isSettled) {
		r.Warnings = slices.DeleteFunc(slices.Clone(r.Warnings), isSettled)
	}
}

// distinct drops repeats and keeps the order, by which Apigee picks a key's product.
func distinct[T comparable](values []T) []T {
	if len(values) < 2 {
		return values
	}
	seen := make(map[T]bool, len(values))
	kept := make([]T, 0, len(values))
	for _, v := range values {
		if !seen[v] {
			seen[v] = true
			kept = append(kept, v)
		}
	}
	return kept
}
