package main

import (
	"errors"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

// A setting is one field of a job, and the flag and environment variable that set it.
type setting struct {
	flag, usage string
	// set takes every value that the flag was given.
	set      func(values []string) error
	isSwitch bool
}

func credentialSettings(j *jobfile.Job) []setting {
	return []setting{
		text("credentials", &j.Target.Credentials, "Google credentials `FILE`, such as a service account's key"),
		text("token-command", &j.Target.TokenCommand, "shell `COMMAND` that prints an access token; run again when the token expires"),
		text("ca-file", &j.Target.CAFile, "also trust the PEM certificates in `FILE`"),
		toggle("allow-http", &j.Target.AllowHTTP, "allow plain http to hosts other than loopback"),
		positive("timeout", &j.Limits.Timeout, time.ParseDuration, "give up on one call after `DURATION` (default 30s)"),
		positive("retry-for", &j.Limits.RetryFor, time.ParseDuration, "stop once a server has been down for `DURATION` (default 90s)"),
	}
}

func targetSettings(j *jobfile.Job) []setting {
	return []setting{
		text("org", &j.Target.Org, "the target Apigee `ORG`"),
		text("endpoint", &j.Target.Endpoint, "`BASE` URL of the management API (default https://apigee.googleapis.com)"),
		positive("rate", &j.Limits.Rate, parseFloat, "at most `N` calls a second, reads and retries included (default 80)"),
		positive("workers", &j.Limits.Workers, strconv.Atoi, "work on `N` apps at once (default: enough to reach the rate)"),
	}
}

func checkpointSettings(j *jobfile.Job) []setting {
	return []setting{text("checkpoint", &j.Checkpoint, "the job's `FILE` (default keyhaul.db)")}
}

func strictSettings(j *jobfile.Job) []setting {
	return []setting{toggle("strict", &j.Strict, "write nothing if any key is invalid or in conflict")}
}

func planningSettings(j *jobfile.Job) []setting {
	return []setting{
		text("on-conflict", &j.OnConflict, "the `ACTION` for a key that is revoked in the org or has another secret or expiry: skip or overwrite (default skip)"),
		toggle("prune", &j.Prune, "remove products and scopes that a key has only in the org"),
	}
}

func sourceSettings(j *jobfile.Job) []setting {
	s, m := &j.Source, &j.Mapping
	return []setting{
		text("from", &s.From, "read files as `FORMAT`: "+formatChoices+" (default: detected)"),
		text("encoding", &s.Encoding, "character set `NAME`, if not UTF-8, UTF-16 or Windows-1252"),
		text("sheet", &s.Sheet, "the workbook's sheet `NAME`"),
		text("date-order", &s.DateOrder, "`ORDER` of dates such as 01/02/2035: dmy or mdy"),
		text("timezone", &s.Timezone, "`ZONE` of dates that name none (default UTC)"),
		text("records", &s.Records, "dotted `PATH` to the list of keys in JSON of any shape"),
		pairs("column", &s.Columns, "take a field from another column or JSON path, as `FIELD=HEADER` (repeatable)"),
		text("source-endpoint", &s.Endpoint, "`BASE` URL of a live source that has a default address"),
		positive("source-rate", &s.Rate, parseFloat, "at most `N` calls a second to a live source (default: per gateway)"),
		pairs("source-header", &s.Headers, "send Kong a header from the environment, as `NAME=VARIABLE` (repeatable)"),
		list("workspace", &s.Workspaces, "read only the Kong workspace `NAME` (repeatable)"),

		text("owner", &m.Owner, "`NAME` of the owner of keys that have none: an e-mail or an AppGroup"),
		text("app", &m.App, "`NAME` of the app of keys that have none"),
		text("owner-domain", &m.OwnerDomain, "make a developer NAME@`DOMAIN`, not an AppGroup, of an owner without an e-mail"),
		text("owner-template", &m.OwnerTemplate, "name every owner by `TEMPLATE`, such as '{{.custom_id}}@example.com'"),
		text("app-template", &m.AppTemplate, "name every app by `TEMPLATE`"),
		productMap("map-product", &m.Products, "rename a product, as `OLD=NEW`; an empty NEW drops it (repeatable, also for one OLD)"),
		list("product", &m.DefaultProducts, "put the product `NAME` on keys that have none (repeatable)"),
		list("select-owner", &m.Select.Owners, "take only keys whose owner matches `PATTERN` (repeatable)"),
		list("select-product", &m.Select.Products, "take only keys with a product that matches `PATTERN` (repeatable)"),
		list("select-status", &m.Select.Statuses, "take only keys with this `STATUS`: approved or revoked"),
		list("select-tag", &m.Select.Tags, "take only keys with a tag that matches `PATTERN` (repeatable)"),
	}
}

func last(values []string) string { return values[len(values)-1] }

func parseFloat(value string) (float64, error) { return strconv.ParseFloat(value, 64) }

func text(flag string, field *string, usage string) setting {
	return setting{flag: flag, usage: usage, set: func(values []string) error {
		*field = last(values)
		return nil
	}}
}

func toggle(flag string, field *bool, usage string) setting {
	return setting{flag: flag, usage: usage, isSwitch: true, set: func(values []string) (err error) {
		if *field, err = strconv.ParseBool(last(values)); err != nil {
			return errors.New("must be true or false")
		}
		return nil
	}}
}

func positive[N ~int | ~int64 | ~float64](flag string, field *N, parse func(string) (N, error), usage string) setting {
	return setting{flag: flag, usage: usage, set: func(values []string) (err error) {
		if *field, err = parse(last(values)); err == nil && *field > 0 {
			return nil
		}
		if _, isDuration := any(field).(*time.Duration); isDuration {
			return errors.New("must be a duration above 0, such as 30s or 2m")
		}
		return errors.New("must be a number above 0")
	}}
}

func list(flag string, field *jobfile.List, usage string) setting {
	return setting{flag: flag, usage: usage, set: func(values []string) error {
		*field = values
		return nil
	}}
}

var errNoPair = errors.New("needs two parts with = between them")

func pairs(flag string, field *map[string]string, usage string) setting {
	return setting{flag: flag, usage: usage, set: func(values []string) error {
		if *field == nil {
			*field = map[string]string{}
		}
		for _, pair := range values {
			name, value, found := strings.Cut(pair, "=")
			if name == "" || !found {
				return errNoPair
			}
			(*field)[name] = value
		}
		return nil
	}}
}

func productMap(flag string, field *map[string]jobfile.List, usage string) setting {
	return setting{flag: flag, usage: usage, set: func(values []string) error {
		given := map[string]jobfile.List{}
		for _, pair := range values {
			// The old name is the gateway's, and may hold anything. The new one holds no "=".
			at := strings.LastIndex(pair, "=")
			if at < 1 {
				return errNoPair
			}
			given[pair[:at]] = append(given[pair[:at]], pair[at+1:])
		}
		if *field == nil {
			*field = map[string]jobfile.List{}
		}
		maps.Copy(*field, given)
		return nil
	}}
}
