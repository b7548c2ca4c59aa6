package keys

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// An Outcome says what became of the key.
type Outcome string

// The outcomes.
const (
	Found     Outcome = "found"
	Created   Outcome = "created"
	Updated   Outcome = "updated"
	Unchanged Outcome = "unchanged"
	Deleted   Outcome = "deleted"
	Failed    Outcome = "failed"
)

var usualReasons = map[Outcome]sources.Reason{
	Found: reason.Valid, Created: reason.NotInOrg, Updated: reason.Differs, Unchanged: reason.Equal, Deleted: reason.NotInOrg,
}

// A Report is the result of one command.
type Report struct {
	Outcome Outcome
	// Command names the command in JSON.
	Command     string
	ShowSecrets bool

	editor  *Editor
	reason  sources.Reason
	message string
}

func (e *Editor) report(outcome Outcome, code sources.Reason, message string) Report {
	return Report{Outcome: outcome, editor: e, reason: cmp.Or(code, usualReasons[outcome]), message: message}
}

type item struct {
	Key       string            `json:"key"`
	Owner     string            `json:"owner"`
	OwnerKind sources.OwnerKind `json:"owner_kind"`
	App       string            `json:"app"`
	Outcome   Outcome           `json:"outcome"`
	Reason    sources.Reason    `json:"reason"`
	Message   string            `json:"message"`
	// details is nil if the key is not in the app, or could not be read back.
	*details
}

type details struct {
	Secret     string            `json:"secret,omitempty"`
	Status     string            `json:"status"`
	Products   []product         `json:"products"`
	Scopes     []string          `json:"scopes"`
	Attributes map[string]string `json:"attributes"`
	IssuedAt   time.Time         `json:"issued_at,omitzero"`
	ExpiresAt  time.Time         `json:"expires_at,omitzero"`
	expired    bool
}

type product struct {
	Name   string              `json:"name"`
	Status sources.GrantStatus `json:"status"`
}

// scrub takes the key and its secret out of text, such as an attribute that repeats one of them.
func (e *Editor) scrub(text string) string {
	if e.key != nil {
		text = scrub.Known(text, e.key.Secret)
	}
	return scrub.Known(text, e.given.Key, e.given.Secret, e.created)
}

func (e *Editor) details(showSecrets bool) *details {
	if e.key == nil || e.stale {
		return nil
	}
	key, show := e.key, e.scrub
	d := &details{
		Status: key.Status, Products: []product{}, Scopes: append([]string{}, key.Scopes...), Attributes: map[string]string{},
		IssuedAt: key.IssuedAt.Time(), ExpiresAt: key.ExpiresAt.Time(),
		expired: key.ExpiresAt != 0 && key.ExpiresAt.Time().Before(e.client.Now()),
	}
	if showSecrets {
		d.Secret, show = cmp.Or(key.Secret, e.created).Reveal(), func(text string) string { return text }
	}
	for _, grant := range key.Products {
		d.Products = append(d.Products, product{grant.Product, grant.Status})
	}
	for name, value := range key.Attributes {
		d.Attributes[show(name)] = show(value)
	}
	return d
}

func (r Report) item() item {
	e := r.editor
	it := item{
		Key: e.given.Key.Masked(), Owner: e.scrub(e.app.Owner.Name), OwnerKind: e.app.Owner.Kind, App: e.scrub(e.app.Name),
		Outcome: r.Outcome, Reason: r.reason, Message: r.message, details: e.details(r.ShowSecrets),
	}
	if r.Outcome == Failed {
		it.Message = e.scrub(it.Message)
	}
	if r.ShowSecrets {
		it.Key, it.Owner, it.App = e.given.Key.Reveal(), e.app.Owner.Name, e.app.Name
	}
	return it
}

// WriteJSON writes one object, with the fields that every keyhaul report has.
func (r Report) WriteJSON(w io.Writer) error {
	type summary struct {
		Keys    int `json:"keys"`
		Valid   int `json:"valid"`
		Invalid int `json:"invalid"`
		Expired int `json:"expired"`
	}
	it, counts := r.item(), summary{Keys: 1, Valid: 1}
	if it.details != nil && it.expired {
		counts = summary{Keys: 1, Expired: 1}
	}
	text, err := json.MarshalIndent(struct {
		Schema  int     `json:"schema"`
		Command string  `json:"command"`
		Summary summary `json:"summary"`
		Items   []item  `json:"items"`
	}{1, r.Command, counts, []item{it}}, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, string(display.JSON(text)))
	return err
}

// WriteText writes what happened, then the key.
func (r Report) WriteText(w io.Writer) error {
	it := r.item()
	var out strings.Builder
	row := func(label, value string) { fmt.Fprintf(&out, "  %-10s %s\n", label, display.Line(value)) }
	if r.Outcome != Found {
		fmt.Fprintln(&out, display.Line(it.Message))
	}
	row(string(it.OwnerKind), it.Owner)
	row("app", it.App)
	row("key", it.Key)
	if d := it.details; d != nil {
		if r.ShowSecrets {
			row("secret", cmp.Or(d.Secret, "(the org does not show it to these credentials)"))
		} else {
			row("secret", "(shown with --show-secrets)")
		}
		row("status", d.Status)
		row("expires", d.showExpiry())
		row("products", showProducts(d.Products))
		row("scopes", showList(d.Scopes))
		for _, name := range slices.Sorted(maps.Keys(d.Attributes)) {
			row("attribute", name+" = "+d.Attributes[name])
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (d *details) showExpiry() string {
	switch {
	case d.ExpiresAt.IsZero():
		return "never"
	case d.expired:
		return d.ExpiresAt.Format(time.RFC3339) + " (expired)"
	}
	return d.ExpiresAt.Format(time.RFC3339)
}

func showProducts(products []product) string {
	var shown []string
	for _, p := range products {
		shown = append(shown, fmt.Sprintf("%s (%s)", p.Name, p.Status))
	}
	return showList(shown)
}

func showList(names []string) string { return cmp.Or(strings.Join(names, ", "), "none") }
