package kong

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// addCredential sends the credential's record to the sink. An OAuth2 client is kept for flushClients.
func (w *workspace) addCredential(cred credential, sink sources.Sink) error {
	cred.holder = w.holderOf(cred)
	if cred.kind == kindOAuth2 {
		w.clients = append(w.clients, cred)
		return nil
	}
	cred.holder.hasKeyAuth = true
	return sink.Add(w.newRecord(cred))
}

func (w *workspace) holderOf(cred credential) *consumer {
	if cred.holder != nil {
		return cred.holder
	}
	if cred.row.consumer == nil {
		return w.resolveConsumer(reference{})
	}
	return w.resolveConsumer(*cred.row.consumer)
}

// flushClients sends the OAuth2 credentials, each as an app of its own.
func (w *workspace) flushClients(ctx context.Context, sink sources.Sink) error {
	type app struct {
		holder *consumer
		name   input.Text
	}
	clientsNamed := map[app]int{}
	for _, cred := range w.clients {
		clientsNamed[app{cred.holder, cred.row.client.Name}]++
	}

	for _, cred := range w.clients {
		client := cred.row.client
		record := w.newRecord(cred)
		record.App.Name = cmp.Or(string(client.Name), string(kindOAuth2))

		clashesWithClient := clientsNamed[app{cred.holder, client.Name}] > 1
		clashesWithKeyAuthApp := cred.holder.hasKeyAuth && record.App.Name == record.Name
		if clashesWithClient || clashesWithKeyAuthApp {
			makeAppNameUnique(&record, client.ClientID.Secret)
		}
		record.App.ID = "oauth2 " + record.App.Name

		if err := sink.Add(record); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	w.clients = nil
	return nil
}

// makeAppNameUnique adds a digest of the client id, since only that is the same in every export and in any order.
func makeAppNameUnique(record *sources.Record, clientID sources.Secret) {
	digest := sha256.Sum256([]byte(clientID.Reveal()))
	name := fmt.Sprintf("%s-%x", record.App.Name, digest[:3])
	adapter.Warn(record, reason.Renamed, "name",
		"The consumer has more than one app named %q, so this one is named %q.", record.App.Name, name)
	record.App.Name = name
}

func (w *workspace) newRecord(cred credential) sources.Record {
	holder := cred.holder
	tags := appendUnique([]input.Text(nil), slices.Concat([]input.Text(holder.Tags), cred.row.tags)...)
	record := sources.Record{
		Origin: sources.Origin{File: cred.file, Line: cred.line, ID: w.originID(cred)},
		Name:   holder.label(),
		Owner:  w.ownerOf(holder),
		Tags:   toStrings(tags),
		// The consumer's ids go on the key, not on the owner, since a mapping may give several consumers one owner.
		Attributes: withoutEmpty(map[string]string{
			"kong_id":          string(cred.row.id),
			"kong_consumer_id": string(holder.ID),
			"custom_id":        string(holder.CustomID),
			"tags":             joinTags(tags),
		}),
		Fields: map[string]string{
			"workspace":   w.name,
			"kind":        string(cred.kind),
			"id":          string(cred.row.id),
			"username":    string(holder.Username),
			"custom_id":   string(holder.CustomID),
			"consumer_id": string(holder.ID),
		},
	}
	w.setAccess(&record, holder, cred.kind)

	field, key := cred.key()
	record.Problem = cred.problem
	if record.Problem == nil {
		record.Problem = checkValue(field, key)
	}
	if record.Problem != nil {
		return record
	}
	record.Key = key

	// All three run, so that the record has every field and warning even if an earlier one finds a problem.
	holderProblem := w.checkConsumer(&record, holder, cred.isLive())
	expiryProblem := cred.setExpiry(&record)
	clientProblem := cred.setClient(&record)
	record.Problem = cmp.Or(holderProblem, expiryProblem, clientProblem)
	return record
}

// originID tells the operator where in Kong to find the credential.
func (w *workspace) originID(cred credential) string {
	var parts []string
	if w.name != defaultWorkspace {
		parts = append(parts, "workspace "+w.name)
	}
	if name := cred.holder.label(); name != "" {
		parts = append(parts, "consumer "+name)
	}
	if cred.file == "" {
		parts = append(parts, strings.TrimSpace(string(cred.kind)+" "+string(cred.row.id)))
	}
	return strings.Join(parts, ", ")
}

// ownerOf returns no owner for a consumer that is known only by its id, so that the mapping may supply one.
func (w *workspace) ownerOf(holder *consumer) sources.Owner {
	field, name := "username", holder.Username
	if name == "" {
		field, name = "custom_id", holder.CustomID
	}
	if name == "" {
		return sources.Owner{}
	}

	// Two consumers must never have one id, or their keys would merge under one owner unnoticed.
	id := fmt.Sprintf("%s %q in workspace %s", field, name, w.name)
	if holder.sharesName {
		id += fmt.Sprintf(" (%s)", cmp.Or(holder.ID, holder.CustomID))
	}
	return sources.Owner{Name: string(name), ID: id}
}

// checkConsumer returns a problem that keeps all of the consumer's keys from moving. A mere doubt is a warning on the record.
func (w *workspace) checkConsumer(record *sources.Record, c *consumer, live bool) *sources.Problem {
	names := slices.Concat([]string{string(c.Username), string(c.CustomID)}, c.aclGroups, c.consumerGroups)
	if i := slices.IndexFunc(names, isVariable); i >= 0 {
		return adapter.Problem(reason.InvalidValue, "consumer",
			"The consumer's name or one of its groups is %s.", explainVariable(names[i]))
	}

	switch {
	case c.unreadable:
		return adapter.Problem(reason.MalformedRecord, "consumer",
			"The entry of the key's consumer cannot be read. Mend it, or export it again.")
	case c.lacksSecret && slices.ContainsFunc(w.aclRules, (*aclRule).hasDenyList):
		return adapter.Problem(reason.InvalidValue, "consumer",
			"The consumer names a Secret that is not in the files, and that may put it into a denied group. Add that Secret.")
	case c.lacksSecret:
		adapter.Warn(record, reason.DoubtfulSource, "credentials",
			"The consumer names a Secret that is not in the files, so a group or another key may be missing. Add that Secret.")
	case c.unlisted && live:
		return adapter.Problem(reason.MissingOwner, "consumer",
			"Kong did not list the key's consumer. If it was created just now, run the job again.")
	case c.unlisted && record.Name != "":
		adapter.Warn(record, reason.DoubtfulSource, "consumer",
			"The key's consumer is in none of the files, so its name and groups may be missing. "+
				"Save GET /consumers as consumers.json beside the keys, or use deck gateway dump.")
	}
	return nil
}

// joinTags sorts the tags, so that every export gives the same attribute. Kong allows no comma in a tag.
func joinTags(tags []input.Text) string {
	sorted := toStrings(tags)
	slices.Sort(sorted)
	return strings.Join(sorted, ",")
}

// withoutEmpty drops the attributes that have no value.
func withoutEmpty(attributes map[string]string) map[string]string {
	maps.DeleteFunc(attributes, func(_, value string) bool { return value == "" })
	if len(attributes) == 0 {
		return nil
	}
	return attributes
}
