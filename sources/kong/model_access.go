package kong

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// scopedPlugins are the plugins on one consumer or consumer group.
type scopedPlugins struct {
	// terminated means that request-termination answers every call.
	terminated bool
	// others are the names of the rest.
	others []string
}

// An aclRule is one acl plugin. Kong lets it have an allow list or a deny list, never both.
type aclRule struct {
	allow, deny           []string
	onEveryRoute          bool
	includeConsumerGroups bool
}

// accessConfig holds the settings of the acl and request-termination plugins.
type accessConfig struct {
	Allow, Deny jsonList[input.Text]
	// Whitelist and Blacklist are what older versions call those.
	Whitelist, Blacklist  jsonList[input.Text]
	IncludeConsumerGroups input.Text `json:"include_consumer_groups"`
	// Trigger limits request-termination to the calls that have a header or parameter of this name.
	Trigger input.Text
}

// addPlugin takes note of a plugin. If it decides access and its settings cannot be read, nobody can tell whom it
// shuts out, so that is an error.
func (w *workspace) addPlugin(plugin pluginRow) error {
	if isFalse(plugin.Enabled) {
		return nil
	}

	var config accessConfig
	if plugin.decidesAccess() && len(plugin.Config) > 0 {
		if err := (input.Value{Raw: plugin.Config}).Decode(&config); err != nil {
			return fmt.Errorf("the settings of the %s plugin cannot be read: %w", plugin.Name, err)
		}
	}
	if plugin.Name == aclPlugin {
		return w.addACLRule(plugin, config)
	}

	scoped := w.scopeOf(plugin)
	if scoped == nil {
		return nil
	}
	endsEveryCall := plugin.Name == terminationPlugin && plugin.onEveryRoute() && config.Trigger == ""
	if endsEveryCall {
		scoped.terminated = true
	} else {
		scoped.others = appendUnique(scoped.others, plugin.Name)
	}
	return nil
}

func isFalse(text input.Text) bool { return strings.EqualFold(string(text), "false") }

func (w *workspace) addACLRule(plugin pluginRow, config accessConfig) error {
	rule := aclRule{
		allow:                 toStrings(slices.Concat(config.Allow, config.Whitelist)),
		deny:                  toStrings(slices.Concat(config.Deny, config.Blacklist)),
		onEveryRoute:          plugin.onEveryRoute(),
		includeConsumerGroups: config.IncludeConsumerGroups != "" && !isFalse(config.IncludeConsumerGroups),
	}
	if i := slices.IndexFunc(rule.deny, isVariable); i >= 0 {
		return fmt.Errorf("a group that the acl plugin denies is %s", explainVariable(rule.deny[i]))
	}
	w.aclRules = append(w.aclRules, rule)
	return nil
}

// scopeOf returns the plugins of the consumer or group that the plugin is on, or nil if it is the same for everyone.
func (w *workspace) scopeOf(plugin pluginRow) *scopedPlugins {
	if ref := plugin.consumerRef(); !ref.isZero() {
		holder := w.resolveConsumer(ref)
		if holder.plugins == nil {
			holder.plugins = &scopedPlugins{}
		}
		return holder.plugins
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

// groupsOn returns the consumer's groups that are on list, which is the rule's allow list or its deny list.
func (rule aclRule) groupsOn(list []string, holder *consumer) []string {
	var groups []string
	for _, group := range list {
		inACLGroup := slices.Contains(holder.aclGroups, group)
		inConsumerGroup := rule.includeConsumerGroups && slices.Contains(holder.consumerGroups, group)
		if inACLGroup || inConsumerGroup {
			groups = append(groups, group)
		}
	}
	return groups
}

// An aclVerdict is what all acl plugins together say of one consumer.
type aclVerdict struct {
	// allowed and denied are the consumer's groups that some plugin names. A group may be in both.
	allowed, denied []string
	// shutOut means that no route lets the consumer in.
	shutOut bool
}

func (w *workspace) evaluateACLs(holder *consumer) aclVerdict {
	var verdict aclVerdict
	var deniedGlobally, admittedSomewhere bool
	for _, rule := range w.aclRules {
		allowed := rule.groupsOn(rule.allow, holder)
		denied := rule.groupsOn(rule.deny, holder)
		verdict.allowed = appendUnique(verdict.allowed, allowed...)
		verdict.denied = appendUnique(verdict.denied, denied...)

		isDenied := len(denied) > 0
		passesAllowList := len(rule.allow) == 0 || len(allowed) > 0
		if rule.onEveryRoute {
			deniedGlobally = deniedGlobally || isDenied
		} else if passesAllowList && !isDenied {
			// On its own route or service, a plugin takes the place of the global one.
			admittedSomewhere = true
		}
	}

	slices.Sort(verdict.denied)
	verdict.shutOut = deniedGlobally && !admittedSomewhere
	return verdict
}

// setAccess gives the record the consumer's groups as products, and revokes it if Kong shuts the consumer out.
func (w *workspace) setAccess(record *sources.Record, holder *consumer) {
	verdict := w.evaluateACLs(holder)
	groups := appendUnique(slices.Clone(holder.aclGroups), holder.consumerGroups...)
	slices.Sort(groups)
	for _, group := range groups {
		onlyDenied := slices.Contains(verdict.denied, group) && !slices.Contains(verdict.allowed, group)
		if !onlyDenied {
			record.Products = append(record.Products, sources.Grant{Product: group, Status: sources.Approved})
		}
	}
	verdict.applyDenials(record)

	holder.plugins.apply(record, "the consumer")
	for _, group := range slices.Sorted(slices.Values(holder.consumerGroups)) {
		w.groupPlugins[group].apply(record, "the consumer group "+group)
	}
}

// applyDenials revokes the key or warns, since Apigee has no deny list. The record already has its products.
func (v aclVerdict) applyDenials(record *sources.Record) {
	if len(v.denied) == 0 {
		return
	}

	denied := strings.Join(v.denied, ", ")
	switch {
	case v.shutOut:
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "acls",
			"An acl plugin denies the consumer's group %s on every route, "+
				"so the key arrives revoked and that group is no product.", denied)
	case len(record.Products) == 0:
		// A default product would otherwise open the very routes that are denied.
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "acls",
			"An acl plugin denies the consumer's group %s, and it has no other, "+
				"so the key arrives revoked and that group is no product. "+
				"If it may use other routes, give it a group for those in Kong.", denied)
	default:
		adapter.Warn(record, reason.NotCarried, "acls",
			"An acl plugin denies the consumer's group %s on some routes, and Apigee has no deny list. "+
				"A group that no acl plugin allows is no product. "+
				"Make sure that the key's products leave those routes out.", denied)
	}
}

// apply revokes the key of a blocked consumer, and warns of the other plugins. The scope names whom they are on.
func (p *scopedPlugins) apply(record *sources.Record, scope string) {
	if p == nil {
		return
	}
	if p.terminated {
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "plugins",
			"A request-termination plugin blocks %s, so the key arrives revoked.", scope)
	}
	if len(p.others) > 0 {
		names := strings.Join(slices.Sorted(slices.Values(p.others)), ", ")
		adapter.Warn(record, reason.NotCarried, "plugins",
			"The plugins on %s do not move: %s. Set up what they limit in Apigee.", scope, names)
	}
}
