package file

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/gateway/all"
	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/sources/file/internal/native"
)

// nativeNames are the values of --from that mean the native format.
var nativeNames = []string{"csv", "json", "jsonl", "xlsx", "native"}

// formatNamed returns the format for a value of --from.
func (s settings) formatNamed(name string) (*input.Format, error) {
	wanted := strings.ToLower(name)
	if slices.Contains(nativeNames, wanted) {
		return &s.native, nil
	}

	choices := slices.Clone(nativeNames)
	for _, gateway := range all.Gateways.WithFiles() {
		names := append([]string{gateway.Format.Name}, gateway.Aliases...)
		if slices.Contains(names, wanted) {
			return &gateway.Format, nil
		}
		choices = append(choices, names...)
	}
	return nil, fmt.Errorf("--from: unknown format %q; use %s", name, display.Or(choices))
}

// detect returns the file's format by its content, and whether that format
// recognises it. Gateways are asked before the native format, whose field names some of them share.
func (s settings) detect(f *input.File) (input.Format, bool) {
	if s.describesNative && s.native.Detect(f) {
		return s.native, true
	}
	// Kong's reader would take APISIX's consumers for decK's, and the native one a path in etcd for a key.
	if isAPISIX(f.Shape()) {
		return s.native, false
	}
	for _, gateway := range all.Gateways.InDetectionOrder() {
		if !gateway.Format.Detect(f) {
			continue
		}
		// The gateway's reader would ignore the column, and let a key arrive that is off.
		if gateway.Generic && native.LimitsAccess(f) {
			continue
		}
		return gateway.Format, true
	}
	return s.native, s.native.Detect(f)
}
