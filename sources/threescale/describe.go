package threescale

import (
	"context"
	"fmt"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/threescaledata"
)

// describe reads what the JSON list of applications leaves out.
func (p portal) describe(ctx context.Context, applications []threescaledata.Application, sink sources.Sink) error {
	if _, err := p.list(ctx, p.directory.Visitor(), "services.json"); unavailable(err) {
		sink.Warn(*adapter.Problem(reason.DoubtfulSource, "", "The services cannot be listed, so they may go by their ids, and keyhaul cannot tell whether one has referrer filters, which do not move."))
	} else if err != nil {
		return err
	}
	if slices.ContainsFunc(applications, func(a threescaledata.Application) bool { return a.PlanName == "" }) {
		// Without this list, plans go by their ids and the directory says so.
		if _, err := p.list(ctx, p.directory.Visitor(), "application_plans.json"); err != nil && !unavailable(err) {
			return err
		}
	}
	if err := p.addAccounts(ctx, applications); err != nil {
		return fmt.Errorf("read the accounts that own the applications: %w", err)
	}
	return p.addAppKeys(ctx, applications)
}

// addAccounts prefers the XML list, which saves a call for each account by holding its users.
func (p portal) addAccounts(ctx context.Context, applications []threescaledata.Application) error {
	accounts := map[input.Text]threescaledata.Account{}
	collect := threescaledata.Visitor{Account: func(a threescaledata.Account) { accounts[a.ID] = a }}
	_, err := p.list(ctx, collect, "accounts.xml")
	if unavailable(err) {
		_, err = p.list(ctx, collect, "accounts.json")
	}
	if err != nil {
		return err
	}
	p.directory.HasAccounts = true
	for _, a := range applications {
		account, pending := accounts[a.AccountID]
		if !pending {
			continue
		}
		delete(accounts, a.AccountID)
		if len(account.Users) == 0 {
			users := threescaledata.Visitor{User: func(u threescaledata.User) { account.Users = append(account.Users, u) }}
			if _, err := p.list(ctx, users, "accounts", string(account.ID), "users.json"); err != nil {
				return err
			}
		}
		p.directory.AddAccount(account)
	}
	return nil
}

// addAppKeys takes app keys from the XML list or one application at a time, whichever is fewer calls.
func (p portal) addAppKeys(ctx context.Context, applications []threescaledata.Application) error {
	lacking := map[input.Text]*threescaledata.Application{}
	for i, a := range applications {
		if a.NeedsAppKeys() {
			lacking[a.ID] = &applications[i]
		}
	}
	if pages := len(applications)/perPage + 1; len(lacking) > pages {
		inXML, err := p.applications(ctx, "applications.xml")
		if err != nil && !unavailable(err) {
			return err
		}
		for _, a := range inXML {
			if listed := lacking[a.ID]; listed != nil {
				listed.AppKeys = a.AppKeys
			}
		}
	}
	for i, a := range applications {
		if !a.NeedsAppKeys() {
			continue
		}
		var reply struct{ Keys *threescaledata.AppKeys }
		req := rest.Request{Path: rest.Path("accounts", string(a.AccountID), "applications", string(a.ID), "keys.json")}
		// An application that was deleted meanwhile is reported as one without its app keys.
		if err := p.JSON(ctx, req, &reply); err != nil && !rest.IsMissing(err) {
			return err
		}
		applications[i].AppKeys = reply.Keys
	}
	return nil
}
