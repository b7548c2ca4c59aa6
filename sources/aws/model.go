package aws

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
const (
	minKeyLength = 20
	maxKeyLength = 128
)

// An apiKey is an API key of a REST API, from a file or from the gateway.
type apiKey struct {
	origin sources.Origin
	// id is empty in an import file.
	id          string
	name        string
	description string
	customerID  string
	value       sources.Secret
	enabled     bool
	created     time.Time
	tags        map[string]string
	// stageKeys is access from before usage plans, as "apiId/stage".
	stageKeys []string
	// usagePlans are those that the key is in. Unless usagePlansKnown, it may be in others.
	usagePlans      []string
	usagePlansKnown bool
	// problem is what reading the key found wrong.
	problem *sources.Problem
}

// safeID is the key's id or, if that is missing or holds the key, a digest too short to give the key away.
func (k apiKey) safeID() string {
	id := adapter.Secrets{k.value}.Safe(k.id)
	if id != "" || k.value.IsZero() {
		return id
	}
	digest := sha256.Sum256([]byte(k.value.Reveal()))
	return hex.EncodeToString(digest[:5])
}

// claim is the name that the key's owner and app get by default.
func (k apiKey) claim() adapter.Claim {
	id := k.safeID()
	name := cmp.Or(adapter.Secrets{k.value}.Safe(strings.TrimSpace(k.name)), id)
	if isEmail(name) {
		// With an id added, an address would be nobody's. Keys named by one share a developer.
		return adapter.Claim{Scope: name, Name: name, ID: name, Created: k.created}
	}
	return adapter.Claim{Name: name, ID: id, Created: k.created}
}

func isEmail(name string) bool {
	parsed, err := mail.ParseAddress(name)
	return err == nil && parsed.Address == name
}

// record gives the key's meaning. names has noted the claims of all keys.
func (k apiKey) record(names *adapter.Names) sources.Record {
	claim := k.claim()
	r := sources.Record{
		Origin:  k.origin,
		Owner:   sources.Owner{ID: claim.ID},
		App:     sources.App{ID: claim.ID},
		Key:     k.value,
		Revoked: !k.enabled,
		Problem: k.problem,
	}
	if k.id != "" {
		r.Origin.ID = strings.TrimSpace("key " + k.safeID())
	}
	r.Name = names.Settle(&r, claim)
	for _, usagePlan := range k.usagePlans {
		r.Products = append(r.Products, sources.Grant{Product: usagePlan, Status: sources.Approved})
	}
	k.setLabels(&r)
	if r.Problem == nil {
		k.addWarnings(&r)
	}
	return r
}

// setLabels fills in the fields for templates, the tags for selection and the attributes.
func (k apiKey) setLabels(r *sources.Record) {
	secrets := adapter.Secrets{k.value}
	fields := map[string]string{"id": k.id, "description": k.description, "customerId": k.customerID}
	for _, name := range slices.Sorted(maps.Keys(k.tags)) {
		fields["tag."+name] = k.tags[name]
		if pair := secrets.Safe(name + "=" + k.tags[name]); pair != "" {
			r.Tags = append(r.Tags, name, pair)
		}
	}
	r.Fields = secrets.Fields(fields)

	builtIn := map[string]string{"aws_key_id": k.id, "aws_customer_id": k.customerID, "description": k.description}
	r.Attributes = secrets.Attributes(r, builtIn, k.tags)
}

func (k apiKey) addWarnings(r *sources.Record) {
	if k.usagePlansKnown && len(k.usagePlans) == 0 {
		adapter.Warn(r, reason.NoProducts, "products", "The key is in no usage plan, so it opens nothing in AWS. "+
			"With --product it gets access that it does not have today.")
	}
	if len(k.stageKeys) > 0 {
		adapter.Warn(r, reason.NotCarried, "stageKeys",
			"The key is tied to %s from before usage plans. Stages do not become products.", strings.Join(k.stageKeys, ", "))
	}
	if !k.hasAWSLength() {
		adapter.Warn(r, reason.DoubtfulSource, "key",
			"AWS keys have 20 to 128 characters, and this one has %d. Check that it is the key and not its id.", len(k.value.Reveal()))
	}
}

func (k apiKey) hasAWSLength() bool {
	length := len(k.value.Reveal())
	return length >= minKeyLength && length <= maxKeyLength
}
