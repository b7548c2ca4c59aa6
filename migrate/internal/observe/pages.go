package observe

import "github.com/keyhaul/keyhaul/internal/apigee"

// readPages keeps each element, and reports whether the listing ended within its budget of pages.
func readPages[T any](pages apigee.Pages[T], budget int, keep func(T) error) (ended bool, err error) {
	pagesRead := 0
	for page, err := range pages {
		if err != nil {
			return false, err
		}
		for _, element := range page {
			if err := keep(element); err != nil {
				return false, err
			}
		}
		pagesRead++
		if pagesRead > budget {
			return false, nil
		}
	}
	return true, nil
}

// until ends a listing after the page at which enough is true.
func until[T any](pages apigee.Pages[T], enough func() bool) apigee.Pages[T] {
	return func(yield func([]T, error) bool) {
		for page, err := range pages {
			if !yield(page, err) || enough() {
				return
			}
		}
	}
}

// An earlyEnd checks, the first time that a listing has shown as many things as are
// wanted, whether they are the wanted ones. That saves the call which would only
// confirm the end of the list, and for a small job that call is felt.
type earlyEnd struct {
	wanted, shown int
	anyUnseen     func() (bool, error)

	checked, reached bool
}

func (e *earlyEnd) isReached() bool {
	const largestWorthChecking = 20_000
	isTimeToCheck := e.shown >= e.wanted && e.wanted <= largestWorthChecking
	if isTimeToCheck && !e.checked {
		e.checked = true
		anyUnseen, err := e.anyUnseen()
		e.reached = err == nil && !anyUnseen
	}
	return e.reached
}
