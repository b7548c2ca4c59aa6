// Package awsdata gives the meaning of AWS API Gateway's keys, and reads the
// files that hold them.
package awsdata

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net/mail"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// The lengths of a key that AWS accepts.
const shortestKey, longestKey = 20, 128

// A Key is an API key of a REST API.
type Key struct {
	Origin sources.Origin
	// ID is empty in an import file.
	ID                            string
	Name, Description, CustomerID string
	Value                         sources.Secret
	Enabled                       bool
	Created                       time.Time
	Tags                          map[string]string
	// StageKeys is access from before usage plans, as "apiId/stage".
	StageKeys []string
	// Plans are the key's usage plans. Unless PlansKnown, it may have others.
	Plans      []string
	PlansKnown bool
	// Problem is what reading the entry found wrong.
	Problem *sources.Problem
}

// id stands in for a missing ID with a digest too short to give the key away.
func (k Key) id() string {
	if id := (adapter.Secrets{k.Value}).Safe(k.ID); id != "" || k.Value.IsZero() {
		return id
	}
	digest := sha256.Sum256([]byte(k.Value.Reveal()))
	return hex.EncodeToString(digest[:5])
}

// Claim is the name that the key's owner and app get by default.
func (k Key) Claim() adapter.Claim {
	name := cmp.Or(adapter.Secrets{k.Value}.Safe(strings.TrimSpace(k.Name)), k.id())
	claim := adapter.Claim{Name: name, ID: k.id(), Created: k.Created}
	// With an id added, an address would be nobody's. Keys named by one share a developer.
	if address, err := mail.ParseAddress(name); err == nil && address.Address == name {
		claim.Scope, claim.ID = name, name
	}
	return claim
}

// Record gives the key's meaning. Names has noted the claims of all keys.
func (k Key) Record(names *adapter.Names) sources.Record {
	secrets, claim := adapter.Secrets{k.Value}, k.Claim()
	r := sources.Record{
		Origin:  k.Origin,
		Owner:   sources.Owner{ID: claim.ID},
		App:     sources.App{ID: claim.ID},
		Key:     k.Value,
		Revoked: !k.Enabled,
		Problem: k.Problem,
	}
	if k.ID != "" {
		r.Origin.ID = strings.TrimSpace("key " + k.id())
	}
	r.Name = names.Settle(&r, claim)
	r.Fields = map[string]string{"id": k.ID, "description": k.Description, "customerId": k.CustomerID}
	for _, name := range slices.Sorted(maps.Keys(k.Tags)) {
		r.Fields["tag."+name] = k.Tags[name]
		if tag := secrets.Safe(name + "=" + k.Tags[name]); tag != "" {
			r.Tags = append(r.Tags, name, tag)
		}
	}
	r.Fields = secrets.Fields(r.Fields)
	own := map[string]string{"aws_key_id": k.ID, "aws_customer_id": k.CustomerID, "description": k.Description}
	r.Attributes = secrets.Attributes(&r, own, k.Tags)
	for _, plan := range k.Plans {
		r.Products = append(r.Products, sources.Grant{Product: plan, Status: sources.Approved})
	}
	if r.Problem != nil {
		return r
	}
	if k.PlansKnown && len(k.Plans) == 0 {
		adapter.Warn(&r, reason.NoProducts, "products",
			"The key is in no usage plan, so it opens nothing in AWS. With --product it gets access that it does not have today.")
	}
	if len(k.StageKeys) > 0 {
		adapter.Warn(&r, reason.NotCarried, "stageKeys",
			"The key is tied to %s from before usage plans. Stages do not become products.", strings.Join(k.StageKeys, ", "))
	}
	if length := len(k.Value.Reveal()); length < shortestKey || length > longestKey {
		adapter.Warn(&r, reason.DoubtfulSource, "key", "AWS keys have 20 to 128 characters, and this one has %d. Check that it is the key and not its id.", length)
	}
	return r
}
