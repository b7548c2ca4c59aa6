package gateway

import (
	"slices"
	"strings"
)

// A List holds gateways in the order in which --from names them and detection asks them.
type List []Gateway

// WithFiles returns the gateways that have a file format.
func (l List) WithFiles() List {
	return slices.DeleteFunc(slices.Clone(l), func(g Gateway) bool { return g.Format.Read == nil })
}

// InDetectionOrder returns the gateways that have a file format, the generic ones last.
func (l List) InDetectionOrder() List {
	var distinct, generic List
	for _, g := range l.WithFiles() {
		if g.Generic {
			generic = append(generic, g)
		} else {
			distinct = append(distinct, g)
		}
	}
	return append(distinct, generic...)
}

// FormatNames returns the name of each file format, without its aliases.
func (l List) FormatNames() []string {
	var names []string
	for _, g := range l.WithFiles() {
		names = append(names, g.Format.Name)
	}
	return names
}

// LiveForms returns each live source as the help shows it, such as "kong:URL".
func (l List) LiveForms() []string {
	var first, others []string
	for _, g := range l {
		for _, live := range g.Live {
			form := live.Prefix + ":" + live.AddressHelp
			if live.FirstInHelp {
				first = append(first, form)
			} else {
				others = append(others, form)
			}
		}
	}
	return append(first, others...)
}

// TakingHeadersAndWorkspaces returns the titles of the live sources that use those two Settings.
func (l List) TakingHeadersAndWorkspaces() []string {
	var titles []string
	for _, g := range l {
		for _, live := range g.Live {
			if live.TakesHeadersAndWorkspaces {
				titles = append(titles, live.Title)
			}
		}
	}
	return titles
}

// ParseLive takes an input such as "kong:URL" apart. Any other input is a path.
func (l List) ParseLive(input string) (live Live, address string, isLive bool) {
	for _, g := range l {
		for _, live := range g.Live {
			if address, ok := strings.CutPrefix(input, live.Prefix+":"); ok {
				return live, address, true
			}
		}
	}
	return Live{}, "", false
}
