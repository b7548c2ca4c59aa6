package kong

import (
	"fmt"
	"regexp"

	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources"
)

// Gateway describes Kong to the keyhaul command. Other programs use [New] and sources/file.
var Gateway = gateway.Gateway{
	Format:  fileFormat,
	Aliases: []string{"deck"},
	Live: []gateway.Live{{
		Prefix:                    "kong",
		Title:                     "Kong",
		AddressHelp:               "URL",
		TakesHeadersAndWorkspaces: true,
		New:                       fromSettings,
	}},
}

var environmentVariable = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func fromSettings(s gateway.Settings) (sources.Source, error) {
	headers := map[string]sources.Secret{}
	for name, variable := range s.Headers {
		value := s.Secret(variable)
		if !environmentVariable.MatchString(variable) || value.IsZero() {
			return nil, fmt.Errorf("--source-header %s=VARIABLE must name an environment variable that is set, "+
				"not the value itself", name)
		}
		headers[name] = value
	}
	return New(Config{
		Connection: s.Connection,
		URL:        s.Address,
		Token:      s.Token,
		Headers:    headers,
		Workspaces: s.Workspaces,
	}), nil
}
