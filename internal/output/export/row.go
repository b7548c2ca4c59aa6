package export

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// A row is a record as it is written. It holds the key and the secret in the clear.
type row struct {
	Developer   string `json:"developer,omitempty"`
	AppGroup    string `json:"appgroup,omitempty"`
	Owner       string `json:"owner,omitempty"`
	FirstName   string `json:"first_name,omitempty"`
	LastName    string `json:"last_name,omitempty"`
	UserName    string `json:"user_name,omitempty"`
	OwnerStatus string `json:"owner_status"`

	App         string `json:"app,omitempty"`
	AppStatus   string `json:"app_status"`
	CallbackURL string `json:"callback_url,omitempty"`

	Key       string      `json:"key"`
	Secret    string      `json:"secret,omitempty"`
	Status    string      `json:"status"`
	Products  []product   `json:"products,omitempty"`
	ExpiresAt string      `json:"expires_at,omitempty"`
	ExpiresIn json.Number `json:"expires_in_seconds,omitempty"`
	Scopes    []string    `json:"scopes,omitempty"`
	Name      string      `json:"name,omitempty"`
	Tags      []string    `json:"tags,omitempty"`

	Attributes      map[string]string `json:"attributes,omitempty"`
	AppAttributes   map[string]string `json:"app_attributes,omitempty"`
	OwnerAttributes map[string]string `json:"owner_attributes,omitempty"`
}

type product struct {
	Name   string              `json:"name"`
	Status sources.GrantStatus `json:"status"`
}

func rowOf(r sources.Record) row {
	out := row{
		FirstName:       r.Owner.FirstName,
		LastName:        r.Owner.LastName,
		UserName:        r.Owner.UserName,
		OwnerStatus:     ownerStatus(r.Owner.Inactive),
		App:             r.App.Name,
		AppStatus:       approval(r.App.Revoked),
		CallbackURL:     r.App.CallbackURL,
		Key:             r.Key.Reveal(),
		Secret:          r.Secret.Reveal(),
		Status:          approval(r.Revoked),
		Scopes:          r.Scopes,
		Name:            r.Name,
		Tags:            r.Tags,
		Attributes:      r.Attributes,
		AppAttributes:   r.App.Attributes,
		OwnerAttributes: r.Owner.Attributes,
	}

	switch r.Owner.Kind {
	case sources.Developer:
		out.Developer = r.Owner.Name
	case sources.AppGroup:
		out.AppGroup = r.Owner.Name
	default:
		out.Owner = r.Owner.Name
	}
	for _, grant := range r.Products {
		out.Products = append(out.Products, product{Name: grant.Product, Status: cmp.Or(grant.Status, sources.Approved)})
	}
	if !r.ExpiresAt.IsZero() {
		out.ExpiresAt = r.ExpiresAt.UTC().Format(time.RFC3339Nano)
	}
	if r.Lifetime != 0 {
		out.ExpiresIn = exactSeconds(r.Lifetime)
	}
	return out
}

// exactSeconds avoids a float, which would lose the nanoseconds of a long lifetime.
func exactSeconds(d time.Duration) json.Number {
	seconds := fmt.Sprintf("%d.%09d", d/time.Second, d%time.Second)
	seconds = strings.TrimRight(seconds, "0")
	return json.Number(strings.TrimSuffix(seconds, "."))
}

func ownerStatus(inactive bool) string {
	if inactive {
		return "inactive"
	}
	return "active"
}

func approval(revoked bool) string {
	if revoked {
		return "revoked"
	}
	return "approved"
}
