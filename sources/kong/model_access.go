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

// limits are the plugins on one consumer or consumer group.
type limits struct {
	// terminated means that request-termination answers every call.
	terminated bool
	others     []string
}

// An aclRule is one acl plugin. It has either list.
type aclRule struct {
	allow, deny    []string
	global         bool
	consumerGroups bool
}

// AddPlugin takes note of a plugin that decides access. If its settings cannot
// be read, nobody can tell whom it shuts out, so that is an error.
func (w *workspace) AddPlugin(p pluginRow) error {
	if strings.EqualFold(string(p.Enabled), "false") {
		return nil
	}
	var config struct {
		Allow, Deny, Whitelist, Blacklist jsonList[input.Text]
		ConsumerGroups                    input.Text `json:"include_consumer_groups"`
		Trigger                           input.Text
	}
	if p.decidesAccess() && len(p.Config) > 0 {
		if err := (input.Value{Raw: p.Config}).Decode(&config); err != nil {
			return fmt.Errorf("the settings of the %s plugin cannot be read: %w", p.Name, err)
		}
	}
	if p.Name == "acl" {
		rule := aclRule{
			allow: texts(slices.Concat(config.Allow, config.Whitelist)), deny: texts(slices.Concat(config.Deny, config.Blacklist)),
			global: p.onEveryRoute(), consumerGroups: config.ConsumerGroups != "" && !strings.EqualFold(string(config.ConsumerGroups), "false"),
		}
		if i := slices.IndexFunc(rule.deny, isVariable); i >= 0 {
			return fmt.Errorf("a group that the acl plugin denies is %s", explainVariable(rule.deny[i]))
		}
		w.rules = append(w.rules, rule)
		return nil
	}
	switch on := w.limitsOf(p); {
	case on == nil:
	case p.Name == "request-termination" && p.onEveryRoute() && config.Trigger == "":
		on.terminated = true
	default:
		on.others = appendNew(on.others, p.Name)
	}
	return nil
}

// limitsOf returns nil for a plugin that is the same for all consumers.
func (w *workspace) limitsOf(p pluginRow) *limits {
	if ref := p.consumer(); ref != (reference{}) {
		c := w.consumer(ref)
		if c.limits == nil {
			c.limits = &limits{}
		}
		return c.limits
	}
	name := w.groupName(p.Group)
	if name != "" && w.groupLimits[name] == nil {
		w.groupLimits[name] = &limits{}
	}
	return w.groupLimits[name]
}

// named returns the consumer's groups that are on one of the rule's lists.
func (r aclRule) named(list []string, c *consumer) []string {
	var groups []string
	for _, group := range list {
		if slices.Contains(c.aclGroups, group) || r.consumerGroups && slices.Contains(c.consumerGroups, group) {
			groups = append(groups, group)
		}
	}
	return groups
}

// grant gives the record the consumer's groups as products, and revokes it if Kong shuts the consumer out.
func (w *workspace) grant(r *sources.Record, c *consumer) {
	var allowed, denied []string
	var deniedGlobally, admitted bool
	for _, rule := range w.rules {
		allows, denies := rule.named(rule.allow, c), rule.named(rule.deny, c)
		allowed, denied = appendNew(allowed, allows...), appendNew(denied, denies...)
		deniedGlobally = deniedGlobally || rule.global && len(denies) > 0
		// On its own route or service, a plugin takes the place of the global one.
		admitted = admitted || !rule.global && len(denies) == 0 && (len(allows) > 0 || len(rule.allow) == 0)
	}
	for _, group := range slices.Sorted(slices.Values(appendNew(slices.Clone(c.aclGroups), c.consumerGroups...))) {
		if !slices.Contains(denied, group) || slices.Contains(allowed, group) {
			r.Products = append(r.Products, sources.Grant{Product: group, Status: sources.Approved})
		}
	}
	slices.Sort(denied)
	switch groups := strings.Join(denied, ", "); {
	case len(denied) == 0:
	case deniedGlobally && !admitted:
		r.Revoked = true
		adapter.Warn(r, reason.Reinterpreted, "acls", "An acl plugin denies the consumer's group %s on every route, so the key arrives revoked and that group is no product.", groups)
	case len(r.Products) == 0:
		// A default product would otherwise open the very routes that are denied.
		r.Revoked = true
		adapter.Warn(r, reason.Reinterpreted, "acls", "An acl plugin denies the consumer's group %s, and it has no other, so the key arrives revoked and that group is no product. If it may use other routes, give it a group for those in Kong.", groups)
	default:
		adapter.Warn(r, reason.NotCarried, "acls", "An acl plugin denies the consumer's group %s on some routes, and Apigee has no deny list. A group that no acl plugin allows is no product. Make sure that the key's products leave those routes out.", groups)
	}

	c.limits.apply(r, "the consumer")
	for _, group := range slices.Sorted(slices.Values(c.consumerGroups)) {
		w.groupLimits[group].apply(r, "the consumer group "+group)
	}
}

func (l *limits) apply(r *sources.Record, holder string) {
	if l == nil {
		return
	}
	if l.terminated {
		r.Revoked = true
		adapter.Warn(r, reason.Reinterpreted, "plugins", "A request-termination plugin blocks %s, so the key arrives revoked.", holder)
	}
	if len(l.others) > 0 {
		adapter.Warn(r, reason.NotCarried, "plugins", "The plugins on %s do not move: %s. Set up what they limit in Apigee.", holder, strings.Join(slices.Sorted(slices.Values(l.others)), ", "))
	}
}
