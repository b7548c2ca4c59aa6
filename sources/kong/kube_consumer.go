package kong

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const exportAdvice = "Export with kubectl get -A -o yaml " +
	"kongconsumers,kongconsumergroups,kongplugins,kongclusterplugins,secrets,services,ingresses,httproutes."

// A translator writes a cluster's objects as a document, as the ingress controller does for Kong.
type translator struct {
	*cluster
	doc *document
	// named has the Secrets that a consumer names.
	named map[objectName]bool
	// missing are the objects that others name, and that are not in the files.
	missing []string
}

// addCluster adds one document for all Kubernetes objects, if there are any.
func (r *fileReader) addCluster(sink sources.Sink) error {
	if len(r.cluster.objects) == 0 {
		return nil
	}

	doc := newDocument(r.cluster.objects[0].file)
	t := &translator{cluster: &r.cluster, doc: doc, named: map[objectName]bool{}}
	for _, o := range t.objects {
		switch {
		case o.name.kind == kubeConsumer:
			t.addConsumer(o)
		case slices.Contains(kubeRoutes, o.name.kind):
			t.addRoute(o)
		}
	}
	if err := t.addPlugins(); err != nil {
		return err
	}
	t.report(sink)
	r.documents = append(r.documents, doc)
	return nil
}

func (t *translator) addConsumer(o *object) {
	// The object's name serves as the id, so that two objects with one username never merge.
	holder := &consumer{consumerRow: consumerRow{
		ID:       input.Text(o.name.String()),
		Username: o.Username,
		CustomID: o.CustomID,
		Tags:     splitList(o.Metadata.Annotations.Tags),
	}}
	for _, name := range appendUnique([]input.Text(nil), o.Credentials...) {
		t.addSecret(holder, o.beside(kubeSecret, name))
	}
	t.doc.consumers = append(t.doc.consumers, holder)

	for _, name := range o.ConsumerGroups {
		t.doc.members = append(t.doc.members, memberRow{Group: t.groupRef(o.beside(kubeGroup, name)), Consumer: holder.ref()})
	}
}

func (t *translator) groupRef(name objectName) reference {
	if group := t.byName[name]; group != nil && group.Spec.Name != "" {
		return reference{Name: group.Spec.Name}
	}
	return reference{Name: input.Text(name.name)}
}

var skippedSecrets = map[string]skippedKind{
	"basic-auth": skippedBasicAuth, "hmac-auth": skippedHMACAuth, "jwt": skippedJWT, "mtls-auth": skippedMTLSAuth,
}

func (t *translator) addSecret(holder *consumer, name objectName) {
	t.named[name] = true
	var plugin string
	secret := t.byName[name]
	if secret != nil {
		plugin = secret.credentialType()
	}

	switch kind := credentialKind(plugin); {
	case kind.canMove():
		t.doc.credentials = append(t.doc.credentials, fileCredential{ready: secret.credential(kind), holder: holder})
	case plugin == aclPlugin:
		group, err := secret.secretValue("group")
		holder.aclGroups = appendUnique(holder.aclGroups, group)
		holder.unreadable = holder.unreadable || err != nil || group == ""
	case skippedSecrets[plugin] != "":
		t.doc.skipped[skippedSecrets[plugin]]++
	default:
		holder.lacksSecret = true
		t.missing = append(t.missing, "the credential Secret "+name.String())
	}
}

// credential never fails: a Secret that cannot be read gets a problem.
func (o *object) credential(kind credentialKind) *credential {
	var failure error
	text := func(field string) string {
		value, err := o.secretValue(field)
		failure = cmp.Or(failure, err)
		return value
	}

	cred := &credential{kind: kind, file: o.file.Name, line: o.line}
	cred.row.tags = splitList(o.Metadata.Annotations.Tags)
	cred.row.key = sources.NewSecret(text("key"))
	cred.row.ttl = input.Text(text("ttl"))
	if kind == kindOAuth2 {
		cred.row.client = &clientFields{
			Name:         input.Text(text("name")),
			ClientID:     secretScalar{sources.NewSecret(text("client_id"))},
			ClientSecret: secretScalar{sources.NewSecret(text("client_secret"))},
			RedirectURIs: toStrings(splitList(input.Text(text("redirect_uris")))),
		}
	}
	if failure != nil {
		cred.problem = adapter.Problem(reason.MalformedRecord, "", "The %s credential cannot be read: %v.", kind, failure)
	}
	return cred
}

// report warns of what the objects, taken together, lack.
func (t *translator) report(sink sources.Sink) {
	var unnamed, classes []string
	for _, o := range t.objects {
		holdsKey := o.name.kind == kubeSecret && credentialKind(o.credentialType()).canMove()
		if holdsKey && !t.named[o.name] {
			unnamed = append(unnamed, o.name.String())
		}
		if o.name.kind == kubeConsumer {
			classes = appendUnique(classes, string(o.Metadata.Annotations.Class))
		}
	}

	if len(unnamed) > 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "credentials",
			"No KongConsumer in the same namespace names these Secrets, so their keys open nothing and are left out: %s.",
			listSome(unnamed))
	}
	if len(t.missing) > 0 {
		slices.Sort(t.missing)
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The files lack %s, so keys or access rules may be missing. "+exportAdvice, listSome(slices.Compact(t.missing)))
	}
	if len(t.doc.plugins) == 0 && len(t.doc.credentials) > 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "plugins",
			"The files have no Kong plugin in use, so a blocked consumer or a denied group would go unnoticed. "+exportAdvice)
	}
	if len(classes) > 1 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The consumers are of the ingress classes %s, and are read as those of one gateway, in which groups of "+
				"one name are one product. If they are not, run one job for each class.", strings.Join(classes, ", "))
	}
}
