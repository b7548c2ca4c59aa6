package main

import (
	"strconv"
	"time"

	"github.com/keyhaul/keyhaul/internal/jobfile"
)

func credentialSettings(job *jobfile.Job) []setting {
	return []setting{
		text("credentials", &job.Target.Credentials,
			"Google credentials `FILE`, such as a service account's key"),
		text(tokenCommandFlag, &job.Target.Command,
			"shell `COMMAND` that prints an access token; run again when the token expires"),
		text("ca-file", &job.Target.CAFile,
			"also trust the PEM certificates in `FILE`"),
		toggle("allow-http", &job.Target.AllowHTTP,
			"allow plain http to hosts other than loopback"),
		positive("timeout", &job.Limits.Timeout, time.ParseDuration,
			"give up on one call after `DURATION` (default 30s)"),
		positive("retry-for", &job.Limits.RetryFor, time.ParseDuration,
			"stop once a server has been down for `DURATION` (default 90s)"),
	}
}

// sourceLoginSettings stand apart from sourceSettings, as they do not decide what a job moves.
func sourceLoginSettings(job *jobfile.Job) []setting {
	return []setting{
		text(sourceTokenCommandFlag, &job.Source.Command,
			"shell `COMMAND` that prints a live source's token; for Apigee, run again when the token expires"),
	}
}

func targetSettings(job *jobfile.Job) []setting {
	return []setting{
		text("org", &job.Target.Org,
			"the target Apigee `ORG`"),
		text("endpoint", &job.Target.Endpoint,
			"`BASE` URL of the management API (default https://apigee.googleapis.com)"),
		positive("rate", &job.Limits.Rate, parseFloat,
			"at most `N` calls a second, reads and retries included (default 80)"),
		positive("workers", &job.Limits.Workers, strconv.Atoi,
			"work on `N` apps at once (default: enough to reach the rate)"),
	}
}

func checkpointSettings(job *jobfile.Job) []setting {
	return []setting{text("checkpoint", &job.Checkpoint, "the job's `FILE` (default keyhaul.db)")}
}

func strictSettings(job *jobfile.Job) []setting {
	return []setting{toggle("strict", &job.Strict, "write nothing if any key is invalid or in conflict")}
}

func planningSettings(job *jobfile.Job) []setting {
	return []setting{
		text("on-conflict", &job.OnConflict,
			"the `ACTION` for a key that is revoked in the org or has another secret or expiry: "+
				"skip or overwrite (default skip)"),
		toggle("prune", &job.Prune,
			"remove products and scopes that a key has only in the org"),
	}
}

func sourceSettings(job *jobfile.Job) []setting {
	source := &job.Source
	mapping := &job.Mapping
	return []setting{
		text("from", &source.From,
			"read files as `FORMAT`: "+formatChoices+" (default: detected)"),
		text("encoding", &source.Encoding,
			"character set `NAME`, if not UTF-8, UTF-16 or Windows-1252"),
		text("sheet", &source.Sheet,
			"the workbook's sheet `NAME`"),
		text("date-order", &source.DateOrder,
			"`ORDER` of dates such as 01/02/2035: dmy, mdy or ymd"),
		text("timezone", &source.Timezone,
			"`ZONE` of dates that name none (default UTC)"),
		text("records", &source.Records,
			"dotted `PATH` to the list of keys in JSON of any shape"),
		pairs("column", &source.Columns,
			"take a field from another column or JSON path, as `FIELD=HEADER` (repeatable)"),
		list("ignore-column", &source.IgnoreColumns,
			"leave the column or JSON path `HEADER` unread, whatever it seems to hold (repeatable)"),
		pairs("map-status", &source.Statuses,
			"read a word in a status column as approved, revoked or pending, as `WORD=STATUS` (repeatable)"),
		text("source-endpoint", &source.Endpoint,
			"`BASE` URL of a live source that has a default address"),
		positive("source-rate", &source.Rate, parseFloat,
			"at most `N` calls a second to a live source (default: per gateway)"),
		pairs("source-header", &source.Headers,
			"send "+workspaceGateways+" a header from the environment, as `NAME=VARIABLE` (repeatable)"),
		list("workspace", &source.Workspaces,
			"read only the "+workspaceGateways+" workspace `NAME` (repeatable)"),

		text("owner", &mapping.Owner,
			"`NAME` of the owner of keys that have none: an e-mail or an AppGroup"),
		text("app", &mapping.App,
			"`NAME` of the app of keys that have none"),
		text("owner-domain", &mapping.OwnerDomain,
			"make a developer NAME@`DOMAIN`, not an AppGroup, of an owner without an e-mail"),
		text("owner-template", &mapping.OwnerTemplate,
			"name every owner by `TEMPLATE`, such as '{{.custom_id}}@example.com'"),
		text("app-template", &mapping.AppTemplate,
			"name every app by `TEMPLATE`"),
		productMap("map-product", &mapping.Products,
			"rename a product, as `OLD=NEW`; an empty NEW drops it (repeatable, also for one OLD)"),
		list("product", &mapping.DefaultProducts,
			"put the product `NAME` on keys that have none (repeatable)"),
		list("add-product", &mapping.AddProducts,
			"put the product `NAME` on every key that the source does not shut out (repeatable)"),
		list("select-owner", &mapping.Select.Owners,
			"take only keys whose owner matches `PATTERN` (repeatable)"),
		list("select-product", &mapping.Select.Products,
			"take only keys with a product that matches `PATTERN` (repeatable)"),
		list("select-status", &mapping.Select.Statuses,
			"take only keys with this `STATUS`: approved or revoked"),
		list("select-tag", &mapping.Select.Tags,
			"take only keys with a tag that matches `PATTERN` (repeatable)"),
	}
}
