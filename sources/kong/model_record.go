package kong

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// maxTTL is the longest lifetime that Kong accepts. A larger ttl is a time in epoch seconds.
const maxTTL = 100_000_000

// A Credential is one entry of a list of credentials, readable or not.
type credential struct {
	row     credentialRow
	kind    credentialKind
	origin  sources.Origin
	problem *sources.Problem
	// listedAt is when a live gateway listed it. It is zero for a file.
	listedAt time.Time
	// stored marks a row as Kong holds it, which a person has not written.
	stored bool
	// holder is the consumer that a file nests it in.
	holder *consumer
}

// Listed reads a row that the Admin API has just listed.
func listedCredential(kind credentialKind, row []byte, at time.Time) credential {
	c := decodeCredential(kind, input.Value{Raw: row}, "")
	c.listedAt, c.stored = at, true
	return c
}

func decodeCredential(kind credentialKind, v input.Value, file string) credential {
	c := credential{kind: kind, origin: sources.Origin{File: file, Line: v.Line}}
	var err error
	c.row, err = decodeCredentialRow(kind, v)
	if err != nil {
		c.problem = adapter.Problem(reason.MalformedRecord, "", "The %s credential cannot be read: %v.", kind, err)
	}
	return c
}

func (c credential) key() (field string, value sources.Secret) {
	if c.kind == oauth2Client {
		return "client_id", c.row.ClientID.Secret
	}
	return "key", c.row.Key.Secret
}

func (w *workspace) holderOf(c credential) *consumer {
	if c.holder != nil {
		return c.holder
	}
	return w.consumer(c.row.consumer())
}

// Add sends the credential's record to the sink, or keeps it for Finish.
func (w *workspace) Add(c credential, sink sources.Sink) error {
	c.holder = w.holderOf(c)
	if c.kind == oauth2Client {
		w.clients = append(w.clients, c)
		return nil
	}
	c.holder.hasKeys = true
	return sink.Add(w.record(c))
}

// Finish sends the OAuth2 credentials, each as an app of its own.
func (w *workspace) Finish(ctx context.Context, sink sources.Sink) error {
	type app struct {
		holder *consumer
		name   input.Text
	}
	count := map[app]int{}
	for _, c := range w.clients {
		count[app{c.holder, c.row.Name}]++
	}
	for _, c := range w.clients {
		r := w.record(c)
		r.App.Name = cmp.Or(string(c.row.Name), string(oauth2Client))
		if count[app{c.holder, c.row.Name}] > 1 || c.holder.hasKeys && r.App.Name == r.Name {
			// Only the client id is the same in every export and in any order.
			digest := sha256.Sum256([]byte(c.row.ClientID.Reveal()))
			name := fmt.Sprintf("%s-%x", r.App.Name, digest[:3])
			adapter.Warn(&r, reason.Renamed, "name", "The consumer has more than one app named %q, so this one is named %q.", r.App.Name, name)
			r.App.Name = name
		}
		r.App.ID = "oauth2 " + r.App.Name
		if err := cmp.Or(sink.Add(r), ctx.Err()); err != nil {
			return err
		}
	}
	w.clients = nil
	return nil
}

func (w *workspace) record(c credential) sources.Record {
	tags := appendNew(slices.Clone(c.holder.Tags), c.row.Tags...)
	r := sources.Record{
		Origin: c.origin,
		Name:   c.holder.ref().String(),
		Owner:  w.owner(c.holder),
		Tags:   texts(tags),
		// The consumer's go on the key too, since a mapping may give several consumers one owner.
		Attributes: filled(map[string]string{
			"kong_id": string(c.row.ID), "kong_consumer_id": string(c.holder.ID), "custom_id": string(c.holder.CustomID), "tags": joined(tags),
		}),
		Fields: map[string]string{
			"workspace": w.name, "kind": string(c.kind), "id": string(c.row.ID),
			"username": string(c.holder.Username), "custom_id": string(c.holder.CustomID), "consumer_id": string(c.holder.ID),
		},
	}
	r.Origin.ID = w.place(c)
	w.grant(&r, c.holder)
	field, key := c.key()
	if r.Problem = cmp.Or(c.problem, notAValue(field, key)); r.Problem != nil {
		return r
	}
	r.Key = key
	r.Problem = cmp.Or(c.holder.check(&r, !c.listedAt.IsZero()), c.setExpiry(&r), c.setClient(&r))
	return r
}

func (w *workspace) place(c credential) string {
	var parts []string
	if w.name != defaultWorkspace {
		parts = append(parts, "workspace "+w.name)
	}
	if name := c.holder.ref().String(); name != "" {
		parts = append(parts, "consumer "+name)
	}
	if c.origin.File == "" {
		parts = append(parts, strings.TrimSpace(string(c.kind)+" "+string(c.row.ID)))
	}
	return strings.Join(parts, ", ")
}

// owner is empty for a consumer known only by its id, so that the mapping may supply one.
func (w *workspace) owner(c *consumer) sources.Owner {
	kind, name := "username", c.Username
	if name == "" {
		kind, name = "custom_id", c.CustomID
	}
	if name == "" {
		return sources.Owner{}
	}
	id := fmt.Sprintf("%s %q in workspace %s", kind, name, w.name)
	if c.twin {
		id += fmt.Sprintf(" (%s)", cmp.Or(c.ID, c.CustomID))
	}
	return sources.Owner{Name: string(name), ID: id}
}

// check looks for what keeps all of a consumer's keys from moving.
func (c *consumer) check(r *sources.Record, live bool) *sources.Problem {
	names := slices.Concat([]string{string(c.Username), string(c.CustomID)}, c.aclGroups, c.consumerGroups)
	switch i := slices.IndexFunc(names, isVariable); {
	case i >= 0:
		return adapter.Problem(reason.InvalidValue, "consumer", "The consumer's name or one of its groups is %s.", explainVariable(names[i]))
	case c.unreadable:
		return adapter.Problem(reason.MalformedRecord, "consumer", "The entry of the key's consumer cannot be read. Mend it, or export it again.")
	case c.unlisted && live:
		return adapter.Problem(reason.MissingOwner, "consumer", "Kong did not list the key's consumer. If it was created just now, run the job again.")
	case c.unlisted && r.Name != "":
		adapter.Warn(r, reason.DoubtfulSource, "consumer", "The key's consumer is in none of the files, so its name and groups may be missing. Save GET /consumers as consumers.json beside the keys, or use deck gateway dump.")
	}
	return nil
}

func (c credential) setExpiry(r *sources.Record) *sources.Problem {
	if c.row.TTL == "" {
		return nil
	}
	const lastDate = 253402300799 // the end of the year 9999
	ttl, err := strconv.ParseFloat(string(c.row.TTL), 64)
	lifetime := time.Duration(ttl * float64(time.Second))
	switch {
	case isVariable(string(c.row.TTL)):
		return adapter.Problem(reason.InvalidExpiry, "ttl", "The ttl is %s.", explainVariable(string(c.row.TTL)))
	case err != nil || !(ttl >= -maxTTL && ttl <= lastDate) || ttl < 0 && c.listedAt.IsZero():
		return adapter.Problem(reason.InvalidExpiry, "ttl", "The ttl is neither a number of seconds nor a time in epoch seconds. Correct it, or remove it for a key that never expires.")
	case ttl > maxTTL:
		r.ExpiresAt = time.Unix(int64(ttl), 0).UTC()
	case !c.listedAt.IsZero():
		r.ExpiresAt = c.listedAt.Add(lifetime).Truncate(time.Second).UTC()
	case ttl > 0:
		r.Lifetime = lifetime
		adapter.Warn(r, reason.Reinterpreted, "ttl", "The file has no date to count the ttl from, so it starts when the key is created in Apigee, and the key may outlive the one in Kong. For the exact time, read the gateway itself with kong:URL.")
	}
	return nil
}

var secretHash = regexp.MustCompile(`^\$(argon2|pbkdf2|bcrypt|2[abxy]?\$)`)

func (c credential) setClient(r *sources.Record) *sources.Problem {
	if c.kind != oauth2Client {
		return nil
	}
	r.Fields["name"] = string(c.row.Name)
	if uris := slices.Concat(c.row.RedirectURIs, c.row.RedirectURI); len(uris) > 0 {
		r.App.CallbackURL = uris[0]
		if len(uris) > 1 {
			adapter.Warn(r, reason.NotCarried, "redirect_uris", "An Apigee app has one callback URL, so only the first of the %d redirect_uris moves.", len(uris))
		}
	}
	const remedy = "The client id moves with a random secret: give the client that one, which keyhaul keys get --show-secrets prints."
	switch secret := c.row.ClientSecret.Secret; {
	case secretHash.MatchString(secret.Reveal()), c.stored && c.row.HashSecret == "true":
		adapter.Warn(r, reason.NotCarried, "client_secret", "Kong keeps only a hash of the client_secret, which cannot move. "+remedy)
	case secret.IsZero():
		adapter.Warn(r, reason.NotCarried, "client_secret", "The credential has no client_secret here, so Kong made one up. "+remedy)
	default:
		if p := notAValue("client_secret", secret); p != nil {
			return p
		}
		r.Secret = secret
	}
	return nil
}

// notAValue explains a field that does not hold what a client sends.
func notAValue(field string, secret sources.Secret) *sources.Problem {
	const export = "Export the real values with deck gateway dump, or read the gateway itself with kong:URL."
	switch value := secret.Reveal(); {
	case value == "":
		return adapter.Problem(reason.MissingKey, field, "The credential has no %s; Kong makes one up when it loads such an entry. "+export, field)
	case isVariable(value):
		return adapter.Problem(reason.NotAKey, field, "The %s is %s.", field, explainVariable(value))
	case strings.Contains(value, "{vault://"):
		return adapter.Problem(reason.NotAKey, field, "The %s is a vault reference, not the value. Put the value from the vault into a copy of the file, or into a CSV file.", field)
	case input.IsPlaceholder(value):
		return adapter.Problem(reason.NotAKey, field, "The %s is a placeholder, not the value. "+export, field)
	}
	return nil
}

// joined sorts the tags, so that every export gives the same attribute. Kong allows no comma in a tag.
func joined(tags []input.Text) string {
	return strings.Join(slices.Sorted(slices.Values(texts(tags))), ",")
}

// filled drops the attributes that have no value.
func filled(attributes map[string]string) map[string]string {
	maps.DeleteFunc(attributes, func(_, value string) bool { return value == "" })
	if len(attributes) == 0 {
		return nil
	}
	return attributes
}
