package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// schemaVersion changes only if a field is removed or changes its meaning.
const schemaVersion = 1

// jsonHead is the JSON report up to its items.
type jsonHead struct {
	Schema    int                `json:"schema"`
	Command   string             `json:"command"`
	DryRun    bool               `json:"dry_run,omitempty"`
	State     string             `json:"state,omitempty"`
	Summary   migrate.Summary    `json:"summary"`
	Warnings  []sources.Problem  `json:"warnings"`
	Inventory *migrate.Inventory `json:"inventory,omitempty"`
}

// writeJSON gives each item one line. After an error it leaves the object
// open, so that no parser takes a part of the items for all of them.
func writeJSON(w *bufio.Writer, d document) error {
	head := jsonHead{schemaVersion, d.Command, d.DryRun, d.State, d.Summary, orEmpty(d.Warnings), nil}
	if d.Inventory != nil {
		inventory := *d.Inventory
		inventory.Owners, inventory.Products = orEmpty(inventory.Owners), orEmpty(inventory.Products)
		head.Inventory = &inventory
	}
	text, err := json.MarshalIndent(head, "", "  ")
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "%s,\n  \"items\": [", display.JSON(bytes.TrimSuffix(text, []byte("\n}"))))
	separator, end := "", "]\n}\n"
	for item, err := range d.Items {
		if err != nil {
			return err
		}
		if text, err = json.Marshal(item); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s\n    %s", separator, display.JSON(text)); err != nil {
			return err
		}
		separator, end = ",", "\n  ]\n}\n"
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
