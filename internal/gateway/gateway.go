// Package gateway is how a package under sources describes its gateway to the
// rest of keyhaul. A [Gateway] goes in the list of package all; out of that list
// come the help, the values of --from, the detection of files and the live sources.
package gateway

import (
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A Gateway is a product that keys move from.
type Gateway struct {
	// Format reads its files, and has its name for --from. It is zero if there are no files.
	Format input.Format
	// Aliases are further values of --from.
	Aliases []string
	// Generic is set if other files can look like this gateway's. It is then
	// asked after the other gateways, and is not given a table with a status or
	// an expiry that only the native format would honour.
	Generic bool

	// Live are the ways to read a running gateway.
	Live []Live
}

// A Live is a source that is named as PREFIX:ADDRESS.
type Live struct {
	Prefix string
	// Title is the gateway's name in a sentence. Only a source that TakesHeadersAndWorkspaces needs one.
	Title string
	// AddressHelp stands for the address in the help, such as "URL".
	AddressHelp string
	// FirstInHelp puts it before the live sources of gateways that are higher in the list.
	FirstInHelp bool
	// TakesHeadersAndWorkspaces is set if New uses those two Settings. Otherwise a job that has them is refused.
	TakesHeadersAndWorkspaces bool
	// RenewsToken is set if New uses the Tokens of its Settings. Otherwise it is given the first of them as Token.
	RenewsToken bool
	// New returns the source. It makes no call.
	New func(Settings) (sources.Source, error)
}

// Settings are what the command line, the job file and the environment say about a live source.
type Settings struct {
	Connection sources.Connection
	// Address is what follows the prefix and its colon.
	Address string
	// Endpoint is --source-endpoint.
	Endpoint string
	// Token is KEYHAUL_SOURCE_TOKEN.
	Token sources.Secret
	// Tokens run --source-token-command, which outranks Token. They are nil without one.
	Tokens oauth2.TokenSource
	// Headers maps a header to the environment variable that holds its value.
	Headers    map[string]string
	Workspaces []string
	// TargetTokens are the credentials for the target org.
	TargetTokens oauth2.TokenSource
	// Getenv reads the environment.
	Getenv func(variable string) string
}

// Secret reads an environment variable, without the line break that a script may have left on it.
func (s Settings) Secret(variable string) sources.Secret {
	return sources.NewSecret(strings.TrimSpace(s.Getenv(variable)))
}
