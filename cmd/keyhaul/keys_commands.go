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
)

const keyCacheHelp = "Apigee's runtime may take three minutes to see the change."

func (c *cli) keyGetCommand() *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:  "get",
		short: "Show a key",
		long:  "Get shows a key's status, expiry, products, scopes and attributes.",
	})
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return editor.Get(ctx)
	}
	return c.finishKeyCommand(cmd)
}

func (c *cli) keyCreateCommand() *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:  "create",
		short: "Create a key in an app",
		long: `Create makes the key, revokes it if it is to be revoked, and only then attaches
its products. The secret is the second line of the input. Without one, a random
secret is made, which --show-secrets prints.`,
		exampleFlags: "--product gold --scope read --expires-in 90d",
	})
	var draft keys.Draft
	flags := cmd.Flags()
	flags.StringArrayVar(&draft.Products, "product", nil, "attach the product `NAME` (repeatable)")
	flags.StringArrayVar(&draft.Scopes, "scope", nil, "give the key this `SCOPE` of its products (repeatable)")
	attributes := flags.StringArray("attr", nil, "set an attribute, as `NAME=VALUE` (repeatable)")
	status := flags.String("status", "approved", "the key's `STATUS`: approved or revoked")
	expiresAt := flags.String("expires-at", "", "expire at `TIME`, such as 2035-12-31T23:59:59Z (default: never)")
	expiresIn := flags.String("expires-in", "", "expire after `DURATION`, such as 90d or 12h")
	flags.BoolVar(&draft.CreatePath, "create-path", false,
		"send a developer's key to keys/create, Apigee's other path for the same call")
	cmd.MarkFlagsMutuallyExclusive("expires-at", "expires-in")

	cmd.takesSecret = true
	cmd.check = func() (err error) {
		if *status != "approved" && *status != "revoked" {
			return errors.New("--status must be approved or revoked")
		}
		draft.Revoked = *status == "revoked"

		// An empty value, as from an unset variable, must not make a key that never expires.
		givenEmpty := flags.Changed("expires-at") && strings.TrimSpace(*expiresAt) == ""
		draft.ExpiresAt, err = input.Dates{}.Parse(*expiresAt)
		if err != nil || givenEmpty {
			return errors.New("--expires-at must be a time such as 2035-12-31T23:59:59Z, " +
				"epoch seconds or milliseconds, or never")
		}
		if flags.Changed("expires-in") {
			draft.Lifetime, err = keys.ParseLifetime(*expiresIn)
			if err != nil {
				return fmt.Errorf("--expires-in %w", err)
			}
		}

		draft.Attributes, err = parseAttributes(*attributes)
		return errors.Join(err, refuseEmptyNames(draft.Products, draft.Scopes))
	}
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return editor.Create(ctx, draft)
	}
	return c.finishKeyCommand(cmd)
}

func (c *cli) keyUpdateCommand() *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:         "update",
		short:        "Change some of a key's attributes and scopes",
		long:         "Update changes the attributes and scopes that are named, and keeps the others.",
		exampleFlags: "--attr tier=gold --remove-scope write",
	})
	var patch keys.Patch
	flags := cmd.Flags()
	attributes := flags.StringArray("attr", nil, "set an attribute, as `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&patch.RemoveAttributes, "remove-attr", nil, "remove the attribute `NAME` (repeatable)")
	flags.StringArrayVar(&patch.AddScopes, "scope", nil, "add the `SCOPE` (repeatable)")
	flags.StringArrayVar(&patch.RemoveScopes, "remove-scope", nil, "remove the `SCOPE` (repeatable)")
	onConflict := addLastScopeFlag(cmd)

	cmd.check = func() (err error) {
		changes := slices.Concat(*attributes, patch.RemoveAttributes, patch.AddScopes, patch.RemoveScopes)
		if len(changes) == 0 {
			return errors.New("say what to change, with --attr, --remove-attr, --scope or --remove-scope")
		}
		patch.MayClearScopes, err = mayClearScopes(*onConflict)
		if err != nil {
			return err
		}
		patch.SetAttributes, err = parseAttributes(*attributes)
		return errors.Join(err, refuseEmptyNames(patch.AddScopes))
	}
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return editor.Update(ctx, patch)
	}
	return c.finishKeyCommand(cmd)
}

func (c *cli) keyScopesCommand() *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:         "scopes",
		short:        "Replace a key's scopes",
		long:         "Scopes gives the key exactly these scopes, and keeps its attributes.",
		exampleFlags: "--scope read --scope write",
	})
	scopes := cmd.Flags().StringArray("scope", nil, "a `SCOPE` of the key's products (repeatable)")
	clearScopes := cmd.Flags().Bool("clear", false,
		"leave the key without scopes of its own, which gives it all those of its products")
	onConflict := addLastScopeFlag(cmd)
	patch := keys.Patch{ReplaceScopes: true}

	cmd.check = func() (err error) {
		hasScopes := len(*scopes) > 0
		if hasScopes == *clearScopes { // both, or neither
			return errors.New("pass either --scope, once for each scope, or --clear")
		}
		patch.AddScopes = *scopes
		patch.MayClearScopes, err = mayClearScopes(*onConflict)
		return errors.Join(err, refuseEmptyNames(*scopes))
	}
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return editor.Update(ctx, patch)
	}
	return c.finishKeyCommand(cmd)
}

func addLastScopeFlag(cmd *keyCommand) *string {
	return cmd.Flags().String("on-conflict", "",
		"with the `POLICY` overwrite, take the key's last scope away, though that can widen its access")
}

func mayClearScopes(onConflict string) (bool, error) {
	if onConflict != "" && onConflict != "overwrite" {
		return false, errors.New("here --on-conflict takes only overwrite")
	}
	return onConflict == "overwrite", nil
}

func (c *cli) keyStatusCommand(name, short string, revoked bool) *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:  name,
		short: short,
		long:  short + ". Its products keep their own statuses.\n" + keyCacheHelp,
	})
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return editor.SetRevoked(ctx, revoked)
	}
	return c.finishKeyCommand(cmd)
}

func (c *cli) keyDeleteCommand() *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:         "delete",
		short:        "Delete a key",
		long:         "Delete shows the key, asks, and deletes it for good. The app stays.\n" + keyCacheHelp,
		exampleFlags: "--yes",
	})
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		ask, err := c.newPrompt(ctx, cmd.yes, "Delete this key for good?")
		if err != nil {
			return keys.Report{}, err
		}
		return editor.Delete(ctx, func(found keys.Report) error {
			if ask == nil {
				return nil
			}
			// A key that could not be shown is not deleted, whatever the answer.
			showErr := found.WriteText(c.stderr)
			answerErr := ask.requireYes()
			return cmp.Or(showErr, answerErr)
		})
	}
	return c.finishKeyCommand(cmd)
}

// A productAction is one subcommand of keys product.
type productAction struct {
	name, short, long string
	run               func(ctx context.Context, editor *keys.Editor, products []string) (keys.Report, error)
}

var productActions = []productAction{
	{
		name:  "add",
		short: "Attach products to a key",
		long:  "One that needs manual approval starts pending; one that the key has keeps its status.",
		run: func(ctx context.Context, editor *keys.Editor, products []string) (keys.Report, error) {
			return editor.Update(ctx, keys.Patch{AddProducts: products})
		},
	},
	{
		name:  "approve",
		short: "Approve products on a key",
		long:  "The key's own status stays as it is.",
		run: func(ctx context.Context, editor *keys.Editor, products []string) (keys.Report, error) {
			return editor.SetProductsRevoked(ctx, products, false)
		},
	},
	{
		name:  "revoke",
		short: "Revoke products on a key",
		long:  "They stay on the key, and can be approved again.",
		run: func(ctx context.Context, editor *keys.Editor, products []string) (keys.Report, error) {
			return editor.SetProductsRevoked(ctx, products, true)
		},
	},
	{
		name:  "remove",
		short: "Take products off a key",
		long:  "The key stays, even with no product left.",
		run: func(ctx context.Context, editor *keys.Editor, products []string) (keys.Report, error) {
			return editor.RemoveProducts(ctx, products)
		},
	},
}

func (c *cli) keyProductCommand(action productAction) *cobra.Command {
	cmd := newKeyCommand(keyHelp{
		path:         "product " + action.name,
		short:        action.short,
		long:         action.short + ".\n" + action.long,
		exampleFlags: "--product gold",
	})
	products := cmd.Flags().StringArray("product", nil, "the product's `NAME` (repeatable)")

	cmd.check = func() error {
		if len(*products) == 0 {
			return errors.New("name a product with --product")
		}
		return refuseEmptyNames(*products)
	}
	cmd.run = func(ctx context.Context, editor *keys.Editor) (keys.Report, error) {
		return action.run(ctx, editor, *products)
	}
	return c.finishKeyCommand(cmd)
}

func parseAttributes(values []string) (map[string]string, error) {
	var attributes map[string]string
	if err := addPairs(&attributes, values); err != nil {
		return nil, errors.New("--attr takes NAME=VALUE, with neither empty")
	}
	return attributes, nil
}

func refuseEmptyNames(lists ...[]string) error {
	if slices.Contains(slices.Concat(lists...), "") {
		return errors.New("the name of a product or scope is empty")
	}
	return nil
}
