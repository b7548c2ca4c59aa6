package kong

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// fileFormat reads decK's files, Kong's declarative files, Kubernetes objects and saved replies of the Admin API.
var fileFormat = input.Format{Name: "kong", Detect: detect, Read: read}

// A fileReader reads all the files of one source. A row may refer to one in another file, so it parses every file,
// then joins the documents into workspaces, and only then sends the keys.
type fileReader struct {
	documents []*document
	cluster   cluster
	pages     adapter.Pages
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	return readWorkspaces(ctx, files, files[0].Workspaces(), sink)
}

// readWorkspaces sends the keys of the wanted workspaces, or of all if none is named.
func readWorkspaces(ctx context.Context, files []*input.File, wanted []string, sink sources.Sink) error {
	r := &fileReader{}
	if err := r.parseAll(ctx, files); err != nil {
		return err
	}
	if f := r.pages.Unfinished(); f != nil {
		return f.Errorf(0, `the saved reply is cut short: its "next" points to a page that is not here; `+
			"save every page, in one file or in numbered files, or read the gateway itself with kong:URL")
	}
	if err := r.addCluster(sink); err != nil {
		return err
	}

	workspaces, err := joinDocuments(r.documents)
	if err != nil {
		return err
	}
	workspaces, err = selectWorkspaces(workspaces, wanted)
	if err != nil {
		return err
	}
	r.documents = slices.DeleteFunc(r.documents, func(d *document) bool { return !slices.Contains(workspaces, d.workspace) })
	needsNames := slices.ContainsFunc(r.documents, (*document).refersToConsumers)
	for _, w := range workspaces {
		w.reportPlugins(sink)
		if !needsNames {
			w.forgetNames()
		}
	}
	return r.send(ctx, sink)
}

// parseAll parses the files, and after them the replies that lie beside a saved reply.
func (r *fileReader) parseAll(ctx context.Context, files []*input.File) error {
	companions := adapter.NewCompanions(files)
	queue := slices.Clone(files)
	for len(queue) > 0 {
		f := queue[0]
		queue = queue[1:]

		if !isDeclarative(f.Shape()) && !isKubernetes(f.Shape()) {
			beside, err := companions.Beside(f, "consumers.json", "acls.json", "plugins.json")
			if err != nil {
				return err
			}
			for _, companion := range beside {
				if !isDeclarative(companion.Shape()) {
					queue = append(queue, companion)
				}
			}
		}

		if err := r.parse(ctx, f); err != nil {
			return err
		}
		f.Forget()
	}
	return nil
}

// parse adds the file's documents to r.
func (r *fileReader) parse(ctx context.Context, f *input.File) error {
	if isKubernetes(f.Shape()) {
		return r.cluster.parse(ctx, f)
	}

	walk := f.Walk
	if !isReply(f.Shape()) {
		expanded, err := expandTemplates(f)
		if err != nil {
			return err
		}
		if expanded != nil {
			// A template outside quotes leaves JSON that only YAML can read.
			walk = expanded.YAML
		}
	}

	var doc *document
	docNumber := -1
	visit := func(value input.Value) error {
		if value.Document != docNumber {
			docNumber = value.Document
			doc = newDocument(f)
			r.documents = append(r.documents, doc)
		}
		if err := r.addValue(doc, value); err != nil {
			return f.Errorf(value.Line,
				"%w; without this entry it is not known what the keys may reach, so mend it or export again", err)
		}
		return ctx.Err()
	}
	paths := append(slices.Collect(maps.Keys(listReaders)), "data[]", "[]", input.Document)
	return walk(visit, paths...)
}

func (r *fileReader) addValue(doc *document, value input.Value) error {
	switch value.Path {
	case input.Document:
		return r.addRemainder(doc, value)
	case "data[]", "[]":
		return doc.addReplyRow(value)
	}
	return listReaders[value.Path](doc, value)
}

// addRemainder reads what a document holds beside its lists: a header, or else the one row that it consists of.
func (r *fileReader) addRemainder(doc *document, value input.Value) error {
	var row link
	isSingleRow := value.Decode(&row) == nil && !row.consumerRef().isZero()
	if isSingleRow {
		return doc.addReplyRow(value)
	}

	if err := value.Decode(&doc.header); err != nil {
		return err
	}
	morePages := doc.header.Next != "" || doc.header.Offset != ""
	r.pages.Note(doc.file, doc.replyList, morePages)
	return nil
}

// send hands every credential to its workspace, and warns of what the files, taken together, lack.
func (r *fileReader) send(ctx context.Context, sink sources.Sink) error {
	var hasCredentials, hasReplies, hasPlugins bool
	skipped := skippedCounts{}
	for _, doc := range r.documents {
		hasCredentials = hasCredentials || len(doc.credentials) > 0
		hasReplies = hasReplies || doc.isReply()
		hasPlugins = hasPlugins || len(doc.plugins) > 0

		for kind, count := range doc.skipped {
			skipped[kind] += count
		}
		doc.warnIfPartial(sink)
		if err := doc.sendCredentials(ctx, sink); err != nil {
			return err
		}
	}
	for _, doc := range r.documents {
		if err := doc.workspace.flushClients(ctx, sink); err != nil {
			return err
		}
	}

	skipped.report(sink)
	switch {
	case !hasCredentials && len(r.cluster.objects) > 0:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"No KongConsumer in the files names a key-auth or oauth2 Secret that is there too. "+exportAdvice)
	case !hasCredentials:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The Kong files hold no key-auth or oauth2 credential. "+
				"Export with deck gateway dump, without --skip-consumers or --select-tag; "+
				"or save GET /key-auths beside GET /consumers; or read the gateway itself with kong:URL.")
	case hasReplies && !hasPlugins:
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The saved replies list no plugins, so a blocked consumer or a denied group would go unnoticed. "+
				"Save GET /plugins as plugins.json and GET /acls as acls.json beside the keys.")
	}
	return nil
}

func (d *document) sendCredentials(ctx context.Context, sink sources.Sink) error {
	sanitized := d.checkSanitized(sink)
	for i, waiting := range d.credentials {
		d.credentials[i] = fileCredential{} // what has been sent need not stay in memory
		cred := d.decode(waiting)
		cred.problem = cmp.Or(sanitized, cred.problem)
		if err := d.workspace.addCredential(cred, sink); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (d *document) warnIfPartial(sink sources.Sink) {
	if tags := d.header.Info.SelectTags; len(tags) > 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "select_tags",
			"%s holds only what is tagged %s, so other consumers, and plugins that deny access, may be missing. "+
				"Dump without --select-tag to get all.", d.file.Name, joinTags(tags))
	}
}

// checkSanitized returns the problem of every credential if decK has replaced the values with their hashes.
func (d *document) checkSanitized(sink sources.Sink) *sources.Problem {
	if !d.isSanitized() {
		return nil
	}

	const advice = "Dump again without --sanitize, or read the gateway itself with kong:URL."
	adapter.WarnSource(sink, reason.DoubtfulSource, "",
		"Every key and every consumer's name in %s is a SHA-256 hash, as in a sanitized dump. "+advice, d.file.Name)
	return adapter.Problem(reason.NotAKey, "key", "The value is a hash from a sanitized dump, not the key. "+advice)
}

var sha256Hex = regexp.MustCompile(`^[0-9a-f]{64}$`)

// isSanitized has to guess, as nothing marks such a dump. Real keys may be 64 hex digits, so the names must be too.
func (d *document) isSanitized() bool {
	for _, waiting := range d.credentials {
		cred := d.decode(waiting)
		_, key := cred.key()
		if !sha256Hex.MatchString(key.Reveal()) {
			return false
		}
		holder := d.workspace.holderOf(cred)
		if !sha256Hex.MatchString(holder.label()) {
			return false
		}
	}
	return len(d.credentials) > 0
}
