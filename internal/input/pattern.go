package input

import (
	"regexp"
	"sync"
)

// lazyRegexp compiles a pattern when it is first used. Most runs need few of
// this package's patterns, and all would pay for them at the start.
func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
