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

// fileFormat reads decK's files, Kong's declarative files and saved replies of the Admin API.
var fileFormat = input.Format{Name: "kong", Detect: detect, Read: read}

func detect(f *input.File) bool { return isDeclarative(f.Shape()) || isReply(f.Shape()) }

func isDeclarative(s *input.Shape) bool {
	return s.HasAny("_format_version", "_workspace", "_konnect", "_transform", "_plugin_configs", "_info.select_tags",
		"consumers[].username", "consumers[].custom_id", "consumers[].keyauth_credentials", "consumer_groups[].name",
		"keyauth_credentials[]", "oauth2_credentials[]", "acls[].group",
		"services[].routes", "services[].plugins", "services[].host", "services[].url", "routes[].paths", "routes[].plugins", "plugins[].config") ||
		s.Syntax == input.YAML && s.HasAny("consumers", "plugins[].name")
}

// A reading is all the files of one source.
type reading struct {
	documents []*document
	pages     adapter.Pages
	skipped   skippedCounts
}

func read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	r := &reading{skipped: skippedCounts{}}
	companions := adapter.NewCompanions(files)
	for queue := slices.Clone(files); len(queue) > 0; queue = queue[1:] {
		f := queue[0]
		if !isDeclarative(f.Shape()) {
			more, err := companions.Beside(f, "consumers.json", "acls.json", "plugins.json")
			if err != nil {
				return err
			}
			queue = append(queue, slices.DeleteFunc(more, func(f *input.File) bool { return isDeclarative(f.Shape()) })...)
		}
		if err := r.parse(ctx, f); err != nil {
			return err
		}
		f.Forget()
	}
	if f := r.pages.Unfinished(); f != nil {
		return f.Errorf(0, `the saved reply is cut short: its "next" points to a page that is not here; save every page, in one file or in numbered files, or read the gateway itself with kong:URL`)
	}
	workspaces, err := r.join()
	if err != nil {
		return err
	}
	return r.send(ctx, workspaces, sink)
}

func (r *reading) parse(ctx context.Context, f *input.File) error {
	walk := f.Walk
	if !isReply(f.Shape()) {
		expanded, err := expand(f)
		if err != nil {
			return err
		}
		if expanded != nil {
			// A template outside quotes leaves JSON that only YAML can read.
			walk = expanded.YAML
		}
	}
	var d *document
	number := -1
	return walk(func(v input.Value) error {
		if v.Document != number {
			d, number = &document{file: f, skipped: r.skipped}, v.Document
			r.documents = append(r.documents, d)
		}
		var err error
		switch v.Path {
		case input.Document:
			err = r.finish(d, v)
		case "data[]", "[]":
			err = d.addRow(v)
		default:
			err = lists[v.Path](d, v)
		}
		if err != nil {
			return f.Errorf(v.Line, "%w; without this entry it is not known what the keys may reach, so mend it or export again", err)
		}
		return ctx.Err()
	}, append(slices.Collect(maps.Keys(lists)), "data[]", "[]", input.Document)...)
}

// finish reads what a document holds beside its lists.
func (r *reading) finish(d *document, v input.Value) error {
	var row link
	if v.Decode(&row) == nil && row.consumer() != (reference{}) {
		return d.addRow(v)
	}
	if err := v.Decode(&d.header); err != nil {
		return err
	}
	r.pages.Note(d.file, d.listed, cmp.Or(d.Next, d.Offset) != "")
	return nil
}

func (r *reading) send(ctx context.Context, workspaces []*workspace, sink sources.Sink) error {
	var found int
	var hasReplies, hasPlugins bool
	for i, d := range r.documents {
		d.judge(workspaces[i], sink)
		for _, c := range d.credentials {
			c.stored = d.listed != "" || d.Transform == "false"
			if err := cmp.Or(workspaces[i].Add(*c, sink), ctx.Err()); err != nil {
				return err
			}
		}
		found += len(d.credentials)
		hasReplies, hasPlugins = hasReplies || d.listed != "", hasPlugins || len(d.plugins) > 0
		d.credentials = nil
	}
	for _, w := range workspaces {
		if err := w.Finish(ctx, sink); err != nil {
			return err
		}
	}
	r.skipped.Report(sink)
	if found == 0 {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "The Kong files hold no key-auth or oauth2 credential. Export with deck gateway dump, without --skip-consumers or --select-tag; or save GET /key-auths beside GET /consumers; or read the gateway itself with kong:URL."))
	} else if hasReplies && !hasPlugins {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "The saved replies list no plugins, so a blocked consumer or a denied group would go unnoticed. Save GET /plugins as plugins.json and GET /acls as acls.json beside the keys."))
	}
	return nil
}

var sha256Hex = regexp.MustCompile(`^[0-9a-f]{64}$`)

// judge warns of a dump that is partial, and refuses the keys of one that is sanitized.
func (d *document) judge(w *workspace, sink sources.Sink) {
	if tags := d.Info.SelectTags; len(tags) > 0 {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "select_tags", "%s holds only what is tagged %s, so other consumers, and plugins that deny access, may be missing. Dump without --select-tag to get all.", d.file.Name, joined(tags)))
	}
	// Nothing marks such a dump, and real keys may be 64 hex digits. Real names are not, as well.
	isPlain := func(c *credential) bool {
		_, key := c.key()
		return !sha256Hex.MatchString(key.Reveal()) || !sha256Hex.MatchString(w.holderOf(*c).ref().String())
	}
	if len(d.credentials) == 0 || slices.ContainsFunc(d.credentials, isPlain) {
		return
	}
	const remedy = "Dump again without --sanitize, or read the gateway itself with kong:URL."
	sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "Every key and every consumer's name in %s is a SHA-256 hash, as in a sanitized dump. "+remedy, d.file.Name))
	for i := range d.credentials {
		d.credentials[i].problem = adapter.Problem(reason.NotAKey, "key", "The value is a hash from a sanitized dump, not the key. "+remedy)
	}
}
