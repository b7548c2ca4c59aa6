package kong

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/openroutes"
)

// A group's product stands for the routes whose acl plugin allows that group, and a default or added
// product for the routes that have no acl plugin. A key gets no product that opens more than Kong does.

// An aclRule is one acl plugin. Kong lets it have an allow list or a deny list, never both.
type aclRule struct {
	allow, deny           []string
	includeConsumerGroups bool
	place                 place
	// routes are those on which this rule decides.
	routes routeNames
}

func (w *workspace) addACLRule(plugin pluginRow, config pluginConfig) error {
	rule := &aclRule{
		allow:                 config.allowed(),
		deny:                  config.denied(),
		includeConsumerGroups: config.IncludeConsumerGroups != "" && !isFalse(config.IncludeConsumerGroups),
		place:                 placeOf(plugin),
		routes:                routeNames{},
	}
	if i := slices.IndexFunc(rule.deny, isVariable); i >= 0 {
		return fmt.Errorf("a group that the acl plugin denies is %s", explainVariable(rule.deny[i]))
	}
	if i := slices.IndexFunc(rule.allow, isVariable); i >= 0 && rule.place.isGlobal() {
		return fmt.Errorf("a group that the global acl plugin allows is %s", explainVariable(rule.allow[i]))
	}
	for _, group := range rule.allow {
		w.usedGroups[group] = true
	}
	w.aclRules = append(w.aclRules, rule)
	return nil
}

func (rule *aclRule) hasDenyList() bool { return len(rule.deny) > 0 }

// groupsOn returns the consumer's groups that are on list, which is the rule's allow list or its deny list.
func (rule *aclRule) groupsOn(list []string, holder *consumer) []string {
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
	// withheld are its groups whose product would open a route that refuses it.
	withheld []string
	// admitting are the plugins that let it in.
	admitting       []*aclRule
	refusedGlobally bool
}

func (w *workspace) evaluateACLs(holder *consumer, groups []string) aclVerdict {
	var verdict aclVerdict
	for _, rule := range w.aclRules {
		allowed := rule.groupsOn(rule.allow, holder)
		denied := rule.groupsOn(rule.deny, holder)
		verdict.allowed = appendUnique(verdict.allowed, allowed...)
		verdict.denied = appendUnique(verdict.denied, denied...)

		passesAllowList := len(rule.allow) == 0 || len(allowed) > 0
		if passesAllowList && len(denied) == 0 {
			verdict.admitting = append(verdict.admitting, rule)
			continue
		}
		verdict.refusedGlobally = verdict.refusedGlobally || rule.place.isGlobal()
		for _, group := range groups {
			if slices.Contains(rule.allow, group) {
				verdict.withheld = appendUnique(verdict.withheld, group)
			}
		}
	}
	slices.Sort(verdict.denied)
	slices.Sort(verdict.withheld)
	return verdict
}

// isShutOut reports whether no route lets the consumer in. On its own route or service, a plugin replaces the global one.
func (v aclVerdict) isShutOut() bool {
	isNearer := func(rule *aclRule) bool { return !rule.place.isGlobal() }
	return v.refusedGlobally && !slices.ContainsFunc(v.admitting, isNearer)
}

func (v aclVerdict) isNoProduct(group string) bool {
	onlyDenied := slices.Contains(v.denied, group) && !slices.Contains(v.allowed, group)
	return onlyDenied || slices.Contains(v.withheld, group)
}

// setAccess gives the record the consumer's groups as products, and revokes it if Kong shuts the consumer out.
func (w *workspace) setAccess(record *sources.Record, holder *consumer, kind credentialKind) {
	groups := holder.groups()
	verdict := w.evaluateACLs(holder, groups)
	granted := slices.DeleteFunc(groups, verdict.isNoProduct)
	for _, group := range granted {
		w.grant(record, group)
	}
	verdict.applyRefusals(record)

	w.consumerPlugins[holder].apply(record, "the consumer")
	for _, group := range slices.Sorted(slices.Values(holder.consumerGroups)) {
		w.groupPlugins[group].apply(record, "the consumer group "+group)
	}

	if !record.Revoked {
		record.NoExtraProducts = verdict.refusedGlobally
		w.warnOfLostRoutes(record, verdict, granted, kind)
	}
}

// applyRefusals revokes the key or warns, since Apigee has no deny list. The record already has its products.
func (v aclVerdict) applyRefusals(record *sources.Record) {
	if len(v.withheld) > 0 {
		adapter.Warn(record, reason.NotCarried, "groups",
			"The group %s is no product of this key: an acl plugin allows that name and yet refuses the consumer. "+
				"A consumer group counts only where the plugin has include_consumer_groups.", strings.Join(v.withheld, ", "))
	}

	denied := strings.Join(v.denied, ", ")
	switch {
	case v.isShutOut():
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "acls",
			"The global acl plugin refuses the consumer, and no other lets it in, so the key arrives revoked.")
	case denied == "":
	case len(record.Products) == 0:
		// A default product may hold the very routes that are denied.
		record.Revoked = true
		adapter.Warn(record, reason.Reinterpreted, "acls",
			"An acl plugin denies the consumer's group %s on some routes, and it has no other, so the key arrives revoked "+
				"and loses the other routes too. To keep those, make a product of them, and add an ACL group of "+
				"that name to the consumer, in Kong or in the file.", denied)
	default:
		adapter.Warn(record, reason.NotCarried, "acls",
			"An acl plugin denies the consumer's group %s on some routes, and Apigee has no deny list. "+
				"A group that no acl plugin allows is no product. "+
				"Make sure that the key's products leave those routes out.", denied)
	}
}

// warnOfLostRoutes names the routes that Kong lets the key call, and that none of its granted groups stands for.
func (w *workspace) warnOfLostRoutes(record *sources.Record, verdict aclVerdict, granted []string, kind credentialKind) {
	// A key with no product gets the default one, or else a warning from the mapping.
	if open := w.routing.open[kind]; len(open) > 0 && len(granted) > 0 {
		adapter.Warn(record, reason.NotCarried, openroutes.Field,
			"Kong lets every key call %s, with no acl plugin, and this key's groups do not stand for that, so it loses "+
				"that access. Make a product of the routes without an acl plugin, and pass --add-product NAME.", listSome(open))
	}

	var lost []string
	for _, rule := range verdict.admitting {
		isAllowed := func(group string) bool { return slices.Contains(rule.allow, group) }
		if !slices.ContainsFunc(granted, isAllowed) {
			lost = append(lost, rule.routes[kind]...)
		}
	}
	if len(lost) > 0 {
		adapter.Warn(record, reason.NotCarried, "routes",
			"An acl plugin lets the key call %s, but not by a group that is one of its products, so it loses that access. "+
				"To keep it, allow one of the consumer's ACL groups there.", listSome(lost))
	}
}

// listSome names the first few, as the list may be long and on every key.
func listSome(names []string) string {
	const most = 3
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
}
