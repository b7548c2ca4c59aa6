package sourcetest

import (
	"fmt"
	"os"
	"testing"

	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// Main is the TestMain of a gateway's package. It lets the tests run the
// binary, and fails them if they leave a goroutine behind.
func Main(m *testing.M) { clitest.Main(leakChecked{m}) }

type leakChecked struct{ tests *testing.M }

func (l leakChecked) Run() int {
	code := l.tests.Run()
	if code != 0 {
		return code
	}
	if err := goleak.Find(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
