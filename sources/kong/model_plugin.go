package kong

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// scopedPlugins are the plugins on one consumer or consumer group.
type scopedPlugins struct {
	// blocker is the name of one that refuses every call.
	blocker string
	// others are the names of the rest.
	others []string
}

// pluginConfig holds the settings that matter, of any plugin.
type pluginConfig struct {
	Allow, Deny jsonList[input.Text]
	// Whitelist and Blacklist are what older versions call those.
	Whitelist, Blacklist  jsonList[input.Text]
	IncludeConsumerGroups input.Text `json:"include_consumer_groups"`
	// Trigger limits request-termination to the calls that have a header or parameter of this name.
	Trigger  input.Text
	KeyNames jsonList[input.Text] `json:"key_names"`
}

func (c pluginConfig) allowed() []string { return toStrings(slices.Concat(c.Allow, c.Whitelist)) }

func (c pluginConfig) denied() []string { return toStrings(slices.Concat(c.Deny, c.Blacklist)) }

// addPlugin takes note of a plugin. If it decides access and its settings cannot be read, nobody can tell whom it
// shuts out, so that is an error.
func (w *workspace) addPlugin(plugin pluginRow) error {
	if isFalse(plugin.Enabled) {
		return nil
	}

	var config pluginConfig
	if len(plugin.Config) > 0 {
		err := input.Value{Raw: plugin.Config}.Decode(&config)
		if err != nil && plugin.decidesAccess() {
			return fmt.Errorf("the settings of the %s plugin cannot be read: %w", plugin.Name, err)
		}
	}

	scoped := w.scopeOf(plugin)
	kind := credentialKind(plugin.Name)
	// Kong has no acl plugin for one consumer. Such an allow list must not pass for a global one, and shut the others out.
	isStrayAllowList := scoped != nil && plugin.onEveryRoute() && len(config.denied()) == 0
	switch {
	case plugin.Name == aclPlugin && !isStrayAllowList:
		return w.addACLRule(plugin, config)
	case scoped != nil && refusesEveryCall(plugin, config):
		scoped.blocker = max(scoped.blocker, plugin.Name) // the same in any order
	case scoped != nil:
		scoped.others = appendUnique(scoped.others, plugin.Name)
	case refusesEveryCall(plugin, config):
		w.notice("plugins", "A global %s plugin refuses every call, unless a nearer one replaces it. "+
			"It does not move, so the keys will work in Apigee.", plugin.Name)
	case kind.canMove():
		w.routing.checks = append(w.routing.checks, keyCheck{kind: kind, place: placeOf(plugin)})
		w.noteKeyNames(config.KeyNames)
	}
	return nil
}

func isFalse(text input.Text) bool { return strings.EqualFold(string(text), "false") }

func refusesEveryCall(plugin pluginRow, config pluginConfig) bool {
	if !plugin.onEveryRoute() || !plugin.onEveryCall() {
		return false
	}
	switch plugin.Name {
	case terminationPlugin:
		return config.Trigger == ""
	case addressPlugin:
		return coversIPv4(config.denied())
	}
	return false
}

// coversIPv4 reports whether the ranges leave no IPv4 address out. Whoever denies them all means to shut the client out.
func coversIPv4(ranges []string) bool {
	var prefixes []netip.Prefix
	for _, text := range ranges {
		if prefix, err := netip.ParsePrefix(text); err == nil && prefix.Addr().Is4() {
			prefixes = append(prefixes, prefix.Masked())
		}
	}

	// Two prefixes are apart or one holds the other, so the sizes of the outermost add up.
	var covered int64
	var outer netip.Prefix
	outermostFirst := func(a, b netip.Prefix) int { return cmp.Or(a.Addr().Compare(b.Addr()), a.Bits()-b.Bits()) }
	slices.SortFunc(prefixes, outermostFirst)
	for _, prefix := range prefixes {
		if !outer.Overlaps(prefix) {
			outer = prefix
			covered += 1 << (32 - prefix.Bits())
		}
	}
	return covered == 1<<32
}

func (w *workspace) noteKeyNames(names []input.Text) {
	isCustom := func(name input.Text) bool { return name != "apikey" }
	if slices.ContainsFunc(names, isCustom) {
		w.notice("key_names", "A plugin's key_names has clients send their key as %s, where Kong's default is apikey. "+
			"The proxy's VerifyAPIKey policy must read the same header or query parameter.", strings.Join(toStrings(names), " or "))
	}
}

// notice keeps a warning for reportPlugins, once.
func (w *workspace) notice(field, format string, args ...any) {
	warning := *adapter.Problem(reason.NotCarried, field, format, args...)
	if w.name != defaultWorkspace {
		warning.Message = "Workspace " + w.name + ": " + warning.Message
	}
	if !slices.Contains(w.notices, warning) {
		w.notices = append(w.notices, warning)
	}
}

func (w *workspace) reportPlugins(sink sources.Sink) {
	for _, warning := range w.notices {
		sink.Warn(warning)
	}
}

// scopeOf returns the plugins of the consumer or group that the plugin is on, or nil if it is the same for everyone.
func (w *workspace) scopeOf(plugin pluginRow) *scopedPlugins {
	if ref := plugin.consumerRef(); !ref.isZero() {
		holder := w.resolveConsumer(ref)
		if w.consumerPlugins[holder] == nil {
			w.consumerPlugins[holder] = &scopedPlugins{}
		}
		return w.consumerPlugins[holder]
	}

	group := w.groupName(plugin.Group)
	if group == "" {
		return nil
	}
	if w.groupPlugins[group] == nil {
		w.groupPlugins[group] = &scopedPlugins{}
	}
	return w.groupPlugins[group]
}

// apply revokes the key of a blocked consumer, and warns of the other plugins. The scope names whom they are on.
func (p *scopedPlugins) apply(record *sources.Record, scope string) {
	if p == nil {
		return
	}
	if p.blocker != "" {
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "plugins", "The %s plugin blocks %s, so the key arrives revoked.", p.blocker, scope)
	}
	if len(p.others) > 0 {
		names := strings.Join(slices.Sorted(slices.Values(p.others)), ", ")
		adapter.Warn(record, reason.NotCarried, "plugins",
			"The plugins on %s do not move: %s. Set up what they limit in Apigee.", scope, names)
	}
}
