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
	Select          Selection
}

// Apply returns a source whose records are mapped and validated: each either
// has a Problem or is fit to send to Apigee.
func (m Mapping) Apply(source Source) (Source, error) {
	mapped := &mappedSource{Mapping: m, source: source}
	mapped.OwnerDomain = strings.ToLower(strings.TrimPrefix(m.OwnerDomain, "@"))
	if m.OwnerDomain != "" && !isEmail("x@"+mapped.OwnerDomain) {
		return nil, fmt.Errorf("the owner domain %q is not a domain such as example.com", m.OwnerDomain)
	}
	var err error
	if mapped.ownerTemplate, err = parseTemplate("owner", m.OwnerTemplate); err != nil {
		return nil, err
	}
	if mapped.appTemplate, err = parseTemplate("app", m.AppTemplate); err != nil {
		return nil, err
	}
	return mapped, m.Select.check()
}

type mappedSource struct {
	Mapping
	source                     Source
	ownerTemplate, appTemplate *template.Template
}

func (m *mappedSource) Read(ctx context.Context, sink Sink) error {
	mapper := &mapper{mappedSource: m, Sink: sink, unused: maps.Clone(m.Products)}
	if err := m.source.Read(ctx, mapper); err != nil {
		return err
	}
	for _, product := range slices.Sorted(maps.Keys(mapper.unused)) {
		sink.Warn(Problem{Reason: reason.UnusedMapping, Message: fmt.Sprintf("No key has the product %q that the mapping names; check its spelling.", product)})
	}
	return nil
}

type mapper struct {
	*mappedSource
	Sink
	unused map[string][]string
}

func (m *mapper) Add(read Record) error {
	r := read
	r.Warnings = slices.Clip(r.Warnings)
	problem := m.mapNames(&r)
	m.mapProducts(&r)
	r.Problem = cmp.Or(r.Problem, validateKey(&r), problem, validateAccess(&r), validateAttributes(&r))
	// A row too damaged to tell whose it is might be one of the selected.
	r.LeftOut = !m.Select.takes(read, r) && (r.Problem == nil || r.Owner.Name != "")
	return m.Sink.Add(r)
}

func (m *mapper) mapNames(r *Record) *Problem {
	read := *r
	if r.Problem != nil && r.Key.IsZero() && r.Owner.Name == "" && r.Name == "" {
		return nil
	}
	switch {
	case m.ownerTemplate != nil:
		name, problem := render(m.ownerTemplate, read)
		if problem != nil {
			return problem
		}
		r.Owner.Kind, r.Owner.Name, r.Owner.ID = "", name, name
	case r.Owner.Name != "":
	case m.Owner != "":
		r.Owner.Kind, r.Owner.Name, r.Owner.ID = "", m.Owner, ""
	case r.Name != "":
		r.Owner.Kind, r.Owner.Name, r.Owner.ID = "", r.Name, cmp.Or(r.Owner.ID, r.Name)
	default:
		return &Problem{reason.MissingOwner, "developer", "The key has no owner. Fill in developer or appgroup, or pass --owner."}
	}
	switch {
	case m.appTemplate != nil:
		name, problem := render(m.appTemplate, read)
		if problem != nil {
			return problem
		}
		r.App.Name, r.App.ID = name, ""
	case r.App.Name != "":
	case m.App != "":
		r.App.Name, r.App.ID = m.App, ""
	case r.Name != "":
		r.App.Name, r.App.ID = r.Name, cmp.Or(r.App.ID, read.Owner.ID)
	default:
		r.App.Name = "default"
	}
	r.App.Name = r.fit(appNames, r.App.Name)
	return m.settleOwner(r)
}

// settleOwner decides the owner's kind and gives it a name that Apigee accepts.
func (m *mapper) settleOwner(r *Record) *Problem {
	owner := &r.Owner
	switch {
	case owner.Kind != "" && owner.Kind != Developer && owner.Kind != AppGroup:
		return &Problem{reason.InvalidOwner, "owner", "The owner is neither a developer nor an AppGroup."}
	case owner.Kind != AppGroup && isEmail(owner.Name):
		owner.Kind, owner.Name = Developer, strings.ToLower(owner.Name)
	case owner.Kind != AppGroup && m.OwnerDomain != "":
		owner.Kind, owner.ID = Developer, cmp.Or(owner.ID, owner.Name)
		owner.Name = strings.ToLower(r.fit(mailboxNames, owner.Name)) + "@" + m.OwnerDomain
	case owner.Kind == Developer:
		// It may be anything, a key from the next column included.
		owner.Name = NewSecret(owner.Name).Masked()
		return &Problem{reason.InvalidOwner, "developer", "The developer is not an e-mail address. Mend it, use the appgroup column, or pass --owner-domain."}
	default:
		owner.Kind, owner.Name = AppGroup, r.fit(appGroupNames, owner.Name)
	}
	return nil
}

func (m *mapper) mapProducts(r *Record) {
	var grants []Grant
	for _, grant := range r.Products {
		names, renamed := m.Products[grant.Product]
		if renamed {
			delete(m.unused, grant.Product)
		} else {
			names = []string{grant.Product}
		}
		for _, name := range names {
			if name != "" {
				grants = append(grants, Grant{r.fit(productNames, name), cmp.Or(grant.Status, Approved)})
			}
		}
	}
	if len(grants) == 0 {
		for _, name := range m.DefaultProducts {
			grants = append(grants, Grant{r.fit(productNames, name), Approved})
		}
	}
	r.Products = distinct(grants)
}

// distinct drops repeats and keeps the order, by which Apigee picks a key's product.
func distinct[T comparable](values []T) []T {
	if len(values) < 2 {
		return values
	}
	seen := make(map[T]bool, len(values))
	return slices.DeleteFunc(slices.Clone(values), func(v T) bool {
		repeated := seen[v]
		seen[v] = true
		return repeated
	})
}
