package clitest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
)

const mainPackage = "github.com/keyhaul/keyhaul/cmd/keyhaul"

// buildDir holds the binary while Main runs.
var buildDir string

// Main runs a package's tests, and removes the binary afterwards. Call it from TestMain.
func Main(m interface{ Run() int }) {
	// Many tests mostly wait, so more can run at once. A -parallel flag is parsed later, and wins.
	_ = flag.Set("test.parallel", fmt.Sprint(2*runtime.GOMAXPROCS(0)))

	var err error
	buildDir, err = os.MkdirTemp("", "keyhaul-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(buildDir)
	os.Exit(code)
}

// startEnv is taken before any test has changed HOME or the like, which the go command needs.
var startEnv = os.Environ()

// buildOnce builds the binary when a test first needs it, with the race detector if the tests have it.
var buildOnce = sync.OnceValues(func() (path string, err error) {
	if buildDir == "" {
		return "", errors.New("the package's TestMain must call clitest.Main")
	}
	path = filepath.Join(buildDir, "keyhaul")
	build := exec.Command("go", "build", fmt.Sprint("-race=", withRace), "-ldflags=-w", "-o", path, mainPackage)
	build.Env = startEnv
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building keyhaul: %w\n%s", err, output)
	}
	return path, nil
})
