package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/keys"
	"github.com/keyhaul/keyhaul/migrate"
)

const keyCacheHelp = "Apigee's runtime may take three minutes to see the change."

func (c *cli) keyGetCommand() *cobra.Command {
	k := newKeyCommand("get", "Show a key", "Get shows a key's status, expiry, products, scopes and attributes.", "")
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.Get(ctx) }
	return c.wire(k)
}

func (c *cli) keyCreateCommand() *cobra.Command {
	k := newKeyCommand("create", "Create a key in an app", `Create makes the key, revokes it if it is to be revoked, and only then attaches
its products. The secret is the second line of the input. Without one, a random
secret is made, which --show-secrets prints.`, "--product gold --scope read --expires-in 90d")
	var draft keys.Draft
	flags := k.Flags()
	flags.StringArrayVar(&draft.Products, "product", nil, "attach the product `NAME` (repeatable)")
	flags.StringArrayVar(&draft.Scopes, "scope", nil, "give the key this `SCOPE` of its products (repeatable)")
	attributes := flags.StringArray("attr", nil, "set an attribute, as `NAME=VALUE` (repeatable)")
	status := flags.String("status", "approved", "the key's `STATUS`: approved or revoked")
	expiresAt := flags.String("expires-at", "", "expire at `TIME`, such as 2035-12-31T23:59:59Z (default: never)")
	expiresIn := flags.String("expires-in", "", "expire after `DURATION`, such as 90d or 12h")
	flags.BoolVar(&draft.CreatePath, "create-path", false, "send a developer's key to keys/create, Apigee's other path for the same call")
	k.MarkFlagsMutuallyExclusive("expires-at", "expires-in")
	k.takesSecret = true
	k.check = func() (err error) {
		if draft.Revoked = *status == "revoked"; !draft.Revoked && *status != "approved" {
			return errors.New("--status must be approved or revoked")
		}
		// An empty value, as from an unset variable, must not make a key that never expires.
		if draft.ExpiresAt, err = (input.Dates{}).Parse(*expiresAt); err != nil || flags.Changed("expires-at") && strings.TrimSpace(*expiresAt) == "" {
			return errors.New("--expires-at must be a time such as 2035-12-31T23:59:59Z, epoch seconds or milliseconds, or never")
		}
		if flags.Changed("expires-in") {
			if draft.Lifetime, err = keys.ParseLifetime(*expiresIn); err != nil {
				return fmt.Errorf("--expires-in %w", err)
			}
		}
		return errors.Join(readAttributes(*attributes, &draft.Attributes), noneEmpty(draft.Products, draft.Scopes))
	}
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.Create(ctx, draft) }
	return c.wire(k)
}

func readAttributes(given []string, into *map[string]string) error {
	if pairs("attr", into, "").set(given) != nil {
		return errors.New("--attr takes NAME=VALUE, with neither empty")
	}
	return nil
}

func noneEmpty(lists ...[]string) error {
	if slices.Contains(slices.Concat(lists...), "") {
		return errors.New("the name of a product or scope is empty")
	}
	return nil
}

func (c *cli) keyUpdateCommand() *cobra.Command {
	k := newKeyCommand("update", "Change some of a key's attributes and scopes",
		"Update changes the attributes and scopes that are named, and keeps the others.", "--attr tier=gold --remove-scope write")
	var patch keys.Patch
	flags := k.Flags()
	attributes := flags.StringArray("attr", nil, "set an attribute, as `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&patch.RemoveAttributes, "remove-attr", nil, "remove the attribute `NAME` (repeatable)")
	flags.StringArrayVar(&patch.AddScopes, "scope", nil, "add the `SCOPE` (repeatable)")
	flags.StringArrayVar(&patch.RemoveScopes, "remove-scope", nil, "remove the `SCOPE` (repeatable)")
	k.check = func() error {
		if len(slices.Concat(*attributes, patch.RemoveAttributes, patch.AddScopes, patch.RemoveScopes)) == 0 {
			return errors.New("say what to change, with --attr, --remove-attr, --scope or --remove-scope")
		}
		return errors.Join(readAttributes(*attributes, &patch.SetAttributes), noneEmpty(patch.AddScopes))
	}
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.Update(ctx, patch) }
	return c.wire(k)
}

func (c *cli) keyScopesCommand() *cobra.Command {
	k := newKeyCommand("scopes", "Replace a key's scopes", "Scopes gives the key exactly these scopes, and keeps its attributes.", "--scope read --scope write")
	scopes := k.Flags().StringArray("scope", nil, "a `SCOPE` of the key's products (repeatable)")
	none := k.Flags().Bool("clear", false, "leave the key without scopes of its own")
	k.check = func() error {
		if *none == (len(*scopes) > 0) {
			return errors.New("pass either --scope, once for each scope, or --clear")
		}
		return noneEmpty(*scopes)
	}
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
		return e.Update(ctx, keys.Patch{AddScopes: *scopes, ReplaceScopes: true})
	}
	return c.wire(k)
}

func (c *cli) keyStatusCommand(name, short string, revoked bool) *cobra.Command {
	k := newKeyCommand(name, short, short+". Its products keep their own statuses.\n"+keyCacheHelp, "")
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
		return e.SetRevoked(ctx, revoked)
	}
	return c.wire(k)
}

func (c *cli) keyDeleteCommand() *cobra.Command {
	k := newKeyCommand("delete", "Delete a key", "Delete shows the key, asks, and deletes it for good. The app stays.\n"+keyCacheHelp, "--yes")
	k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
		ask, err := c.confirmer(ctx, k.yes, "Delete this key for good?")
		if err != nil {
			return keys.Report{}, err
		}
		return e.Delete(ctx, func(found keys.Report) error {
			if ask == nil {
				return nil
			}
			return cmp.Or(found.WriteText(c.stderr), agreed(ask))
		})
	}
	return c.wire(k)
}

// agreed asks, and makes an error of any answer but yes.
func agreed(ask func() (bool, error)) error {
	if yes, err := ask(); !yes {
		return cmp.Or(err, migrate.ErrDeclined)
	}
	return nil
}

func (c *cli) productCommands() (commands []*cobra.Command) {
	for _, action := range []struct {
		name, short, long string
		run               func(*keys.Editor, context.Context, []string) (keys.Report, error)
	}{
		{"add", "Attach products to a key", "One that needs manual approval starts pending; one that the key has keeps its status.",
			func(e *keys.Editor, ctx context.Context, products []string) (keys.Report, error) {
				return e.Update(ctx, keys.Patch{AddProducts: products})
			}},
		{"approve", "Approve products on a key", "The key's own status stays as it is.",
			func(e *keys.Editor, ctx context.Context, products []string) (keys.Report, error) {
				return e.SetProductsRevoked(ctx, products, false)
			}},
		{"revoke", "Revoke products on a key", "They stay on the key, and can be approved again.",
			func(e *keys.Editor, ctx context.Context, products []string) (keys.Report, error) {
				return e.SetProductsRevoked(ctx, products, true)
			}},
		{"remove", "Take products off a key", "The key stays, even with no product left.", (*keys.Editor).RemoveProducts},
	} {
		k := newKeyCommand("product "+action.name, action.short, action.short+".\n"+action.long, "--product gold")
		products := k.Flags().StringArray("product", nil, "the product's `NAME` (repeatable)")
		k.check = func() error {
			if len(*products) == 0 {
				return errors.New("name a product with --product")
			}
			return noneEmpty(*products)
		}
		k.run = func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
			return action.run(e, ctx, *products)
		}
		commands = append(commands, c.wire(k))
	}
	return commands
}
