package model

import "slices"

// Union returns first, followed by the values of second that it lacks.
func Union[T comparable](first, second []T) []T {
	all := slices.Clone(first)
	for _, value := range second {
		if !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}

// Without returns the values that are not among excluded.
func Without[T comparable](values, excluded []T) []T {
	var rest []T
	for _, value := range values {
		if !slices.Contains(excluded, value) {
			rest = append(rest, value)
		}
	}
	return rest
}

// ContainsAll reports whether each of wanted is among values.
func ContainsAll[T comparable](values, wanted []T) bool { return len(Without(wanted, values)) == 0 }

// SameSet reports whether a and b hold the same values, in any order.
func SameSet[T comparable](a, b []T) bool { return ContainsAll(a, b) && ContainsAll(b, a) }
