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

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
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

// successReasons gives each outcome but Failed its reason code.
var successReasons = map[Outcome]sources.Reason{
	Found:     reason.Valid,
	Created:   reason.NotInOrg,
	Updated:   reason.Differs,
	Unchanged: reason.Equal,
	Deleted:   reason.NotInOrg,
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

func (e *Editor) report(outcome Outcome, message string) Report {
	return Report{Outcome: outcome, editor: e, reason: successReasons[outcome], message: message}
}

func (e *Editor) reportUnchanged() Report {
	return e.report(Unchanged, "The key was so already; nothing was written.")
}

func (e *Editor) reportFailure(code sources.Reason, message string) Report {
	// A failure may quote the server, or a flag that was given the key by mistake.
	return Report{Outcome: Failed, editor: e, reason: code, message: e.scrub(message)}
}

type document struct {
	Schema  int     `json:"schema"`
	Command string  `json:"command"`
	Summary summary `json:"summary"`
	Items   []item  `json:"items"`
}

type summary struct {
	Keys    int `json:"keys"`
	Valid   int `json:"valid"`
	Invalid int `json:"invalid"`
	Expired int `json:"expired"`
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

// productsOf is never nil, which JSON would show as null.
func productsOf(key apigee.Key) []product {
	products := []product{}
	for _, grant := range key.Products {
		products = append(products, product{Name: grant.Product, Status: grant.Status})
	}
	return products
}

// show gives text as it may be printed.
func (r Report) show(text string) string {
	if r.ShowSecrets {
		return text
	}
	return r.editor.scrub(text)
}

func (r Report) item() item {
	e := r.editor
	key := e.given.Key.Masked()
	if r.ShowSecrets {
		key = e.given.Key.Reveal()
	}
	return item{
		Key:       key,
		Owner:     r.show(e.app.Owner.Name),
		OwnerKind: e.app.Owner.Kind,
		App:       r.show(e.app.Name),
		Outcome:   r.Outcome,
		Reason:    r.reason,
		Message:   r.message,
		details:   r.details(),
	}
}

func (r Report) details() *details {
	e := r.editor
	if e.key == nil || e.stale {
		return nil
	}

	key := *e.key
	shown := &details{
		Status:     key.Status,
		Products:   productsOf(key),
		Scopes:     append([]string{}, key.Scopes...),
		Attributes: map[string]string{},
		IssuedAt:   key.IssuedAt.Time(),
		ExpiresAt:  key.ExpiresAt.Time(),
		expired:    key.ExpiresAt != 0 && key.ExpiresAt.Time().Before(e.client.Now()),
	}
	for name, value := range key.Attributes {
		shown.Attributes[r.show(name)] = r.show(value)
	}
	if r.ShowSecrets {
		shown.Secret = cmp.Or(key.Secret, e.createdSecret).Reveal()
	}
	return shown
}

// WriteJSON writes one object, with the fields that every keyhaul report has.
func (r Report) WriteJSON(w io.Writer) error {
	key := r.item()
	counts := summary{Keys: 1, Valid: 1}
	if key.details != nil && key.expired {
		counts = summary{Keys: 1, Expired: 1}
	}

	whole := document{Schema: result.SchemaVersion, Command: r.Command, Summary: counts, Items: []item{key}}
	text, err := json.MarshalIndent(whole, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, string(display.JSON(text)))
	return err
}

// WriteText writes what happened, then the key.
func (r Report) WriteText(w io.Writer) error {
	key := r.item()
	var out strings.Builder
	row := func(label, value string) { fmt.Fprintf(&out, "  %-10s %s\n", label, display.Line(value)) }

	if r.Outcome != Found {
		fmt.Fprintln(&out, display.Line(key.Message))
	}
	row(string(key.OwnerKind), key.Owner)
	row("app", key.App)
	row("key", key.Key)

	if key.details != nil {
		if r.ShowSecrets {
			row("secret", cmp.Or(key.Secret, "(the org does not show it to these credentials)"))
		} else {
			row("secret", "(shown with --show-secrets)")
		}
		row("status", key.Status)
		row("expires", key.formatExpiry())
		row("products", formatProducts(key.Products))
		row("scopes", cmp.Or(strings.Join(key.Scopes, ", "), "none of its own, so all those of its products"))
		for _, name := range slices.Sorted(maps.Keys(key.Attributes)) {
			row("attribute", name+" = "+key.Attributes[name])
		}
	}

	_, err := io.WriteString(w, out.String())
	return err
}

func (d *details) formatExpiry() string {
	switch {
	case d.ExpiresAt.IsZero():
		return "never"
	case d.expired:
		return d.ExpiresAt.Format(time.RFC3339) + " (expired)"
	}
	return d.ExpiresAt.Format(time.RFC3339)
}

func formatProducts(products []product) string {
	var shown []string
	for _, p := range products {
		shown = append(shown, fmt.Sprintf("%s (%s)", p.Name, p.Status))
	}
	return formatList(shown)
}

func formatList(names []string) string { return cmp.Or(strings.Join(names, ", "), "none") }
