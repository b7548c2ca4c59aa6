package adapter

import (
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// FoldState returns a state as the vendor spells it, whatever a script has done to its case.
func FoldState(state input.Text) string { return strings.ToLower(strings.TrimSpace(string(state))) }
