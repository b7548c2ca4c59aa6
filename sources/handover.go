package sources

import "slices"

// A mappedSink is a Sink that compares records with each other, and so must know what the Mapping has changed in each.
type mappedSink interface {
	AddMapped(mapped, original Record, hasOwnProducts bool) error
}

func (m *mapper) handOver(mapped, original Record) error {
	sink, ok := m.Sink.(mappedSink)
	if !ok {
		return m.Sink.Add(mapped)
	}
	return sink.AddMapped(mapped, original, slices.ContainsFunc(original.Products, m.keepsProduct))
}

// keepsProduct reports whether a grant gives its key any product once it is mapped.
func (m *mapper) keepsProduct(grant Grant) bool {
	names, isMapped := m.Products[grant.Product]
	if !isMapped {
		return grant.Product != ""
	}
	return slices.ContainsFunc(names, func(name string) bool { return name != "" })
}
