package all

import (
	"os"
	"strings"
	"testing"
)

func TestEveryGatewaysFolderIsListed(t *testing.T) {
	folders, err := os.ReadDir("../../../sources")
	if err != nil {
		t.Fatal(err)
	}
	var gateways []string
	for _, folder := range folders {
		if _, err := os.Stat("../../../sources/" + folder.Name() + "/gateway.go"); err == nil {
			gateways = append(gateways, folder.Name())
		}
	}
	if len(gateways) != len(Gateways) {
		t.Errorf("the list has %d gateways, and sources has these: %v", len(Gateways), gateways)
	}
}

// The first gateway with a name would hide any other.
func TestNamesAreDistinct(t *testing.T) {
	var formats, prefixes []string
	for _, gateway := range Gateways.WithFiles() {
		formats = append(formats, gateway.Format.Name)
		formats = append(formats, gateway.Aliases...)
	}
	for _, gateway := range Gateways {
		for _, live := range gateway.Live {
			prefixes = append(prefixes, live.Prefix)
		}
	}
	for _, names := range [][]string{formats, prefixes} {
		seen := map[string]bool{}
		for _, name := range names {
			if seen[name] {
				t.Errorf("%q is there twice", name)
			}
			if name == "" || name != strings.ToLower(name) {
				t.Errorf("%q must be a word in lower case", name)
			}
			seen[name] = true
		}
	}
}
