// Package e2e tests keyhaul as it is used: the built binary, over HTTP, with a real checkpoint.
package e2e

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
