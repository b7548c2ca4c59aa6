package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// jsonHead is the JSON report up to its items.
type jsonHead struct {
	Schema    int                `json:"schema"`
	Command   Command            `json:"command"`
	DryRun    bool               `json:"dry_run,omitempty"`
	State     checkpoint.State   `json:"state,omitempty"`
	Summary   migrate.Summary    `json:"summary"`
	Warnings  []sources.Problem  `json:"warnings"`
	Inventory *migrate.Inventory `json:"inventory,omitempty"`
}

func newJSONHead(d document) jsonHead {
	head := jsonHead{
		Schema:   result.SchemaVersion,
		Command:  d.Command,
		DryRun:   d.DryRun,
		State:    d.State,
		Summary:  d.Summary,
		Warnings: orEmpty(d.Warnings),
	}
	if d.Inventory != nil {
		inventory := *d.Inventory
		inventory.Owners = orEmpty(inventory.Owners)
		inventory.Products = orEmpty(inventory.Products)
		head.Inventory = &inventory
	}
	return head
}

// writeJSON gives each item one line. After an error it leaves the object
// open, so that no parser takes a part of the items for all of them.
func writeJSON(w *bufio.Writer, d document) error {
	head, err := json.MarshalIndent(newJSONHead(d), "", "  ")
	if err != nil {
		return err
	}
	// The items are streamed into the same object, so its closing brace has to wait.
	head = bytes.TrimSuffix(head, []byte("\n}"))
	fmt.Fprintf(w, "%s,\n  \"items\": [", display.JSON(head))

	separator := ""
	end := "]\n}\n"
	for item, err := range d.Items {
		if err != nil {
			return err
		}
		text, err := json.Marshal(item)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s\n    %s", separator, display.JSON(text)); err != nil {
			return err
		}
		separator = ","
		end = "\n  ]\n}\n"
	}
	_, err = w.WriteString(end)
	return err
}

// orEmpty keeps a list from being written as null.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
