// Package auth takes the credentials that the operator names, and gives back an access token for the target.
package auth

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	scope          = "https://www.googleapis.com/auth/cloud-platform"
	commandTimeout = time.Minute
	// maxMessage is how many bytes of another program's message an error quotes.
	maxMessage = 300
)

// Credentials is an oauth2.TokenSource that uses the first of Command, File and
// Static that is set, or else Application Default Credentials. It caches
// nothing, so that each call can replace a token that was refused.
type Credentials struct {
	Command, File string
	Static        sources.Secret
	// Dir is where Command runs. Empty means the working folder.
	Dir string
	// Flag is what messages call Command. Empty means the target's flag.
	Flag string
	// Connection is for the calls to Google's token service.
	Connection sources.Connection
}

// Describe names the credentials in use.
func (c Credentials) Describe() string {
	switch {
	case c.Command != "":
		return cmp.Or(c.Flag, "--token-command")
	case c.File != "":
		return "the credentials file " + c.File
	case !c.Static.IsZero():
		return "APIGEE_TOKEN"
	}
	return "Application Default Credentials"
}

// Token implements oauth2.TokenSource.
func (c Credentials) Token() (*oauth2.Token, error) { return c.TokenContext(context.Background()) }

// TokenContext implements rest.ContextTokenSource.
func (c Credentials) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	token, err := c.fetch(ctx)
	if err != nil {
		// After a cancellation, the error would only say how the fetch was cut off.
		return nil, cmp.Or(ctx.Err(), err)
	}
	return token, nil
}

// A tokenFunc is a function as an oauth2.TokenSource.
type tokenFunc func() (*oauth2.Token, error)

func (f tokenFunc) Token() (*oauth2.Token, error) { return f() }

func (c Credentials) fetch(ctx context.Context) (*oauth2.Token, error) {
	switch {
	case c.Command != "":
		return c.runCommand(ctx)
	case c.File == "" && !c.Static.IsZero():
		return &oauth2.Token{AccessToken: c.Static.Reveal()}, nil
	}
	// Google's library heeds the context for only some kinds of credentials, so it is not waited for.
	return rest.FetchToken(ctx, tokenFunc(func() (*oauth2.Token, error) { return c.googleToken(ctx) }))
}

func (c Credentials) googleToken(ctx context.Context) (*oauth2.Token, error) {
	client, err := rest.NewHTTPClient(c.Connection)
	if err != nil {
		return nil, err
	}
	defer client.CloseIdleConnections()

	ctx = context.WithValue(ctx, oauth2.HTTPClient, client)
	found, err := c.findGoogle(ctx)
	if err != nil {
		return nil, err
	}
	token, err := found.TokenSource.Token()
	if err != nil {
		return nil, fmt.Errorf("%s gave no token: %s", c.Describe(), brief(err.Error()))
	}
	return token, nil
}

func (c Credentials) findGoogle(ctx context.Context) (*google.Credentials, error) {
	if c.File == "" {
		found, err := google.FindDefaultCredentials(ctx, scope)
		if err != nil {
			return nil, fmt.Errorf("no usable credentials; run 'gcloud auth application-default login', "+
				"pass --credentials or --token-command, or set APIGEE_TOKEN (%s)", brief(err.Error()))
		}
		return found, nil
	}

	data, err := os.ReadFile(c.File)
	if err != nil {
		return nil, err
	}
	var header struct{ Type google.CredentialsType }
	err = json.Unmarshal(data, &header)
	if err != nil || header.Type == "" {
		return nil, fmt.Errorf("%s is not a Google credentials file, which is JSON with a \"type\"; "+
			"a bare token goes in APIGEE_TOKEN", c.File)
	}
	found, err := google.CredentialsFromJSONWithType(ctx, data, header.Type, scope)
	if err != nil {
		return nil, fmt.Errorf("%s: %s", c.Describe(), brief(err.Error()))
	}
	return found, nil
}

// runCommand never quotes the command, in which a user may have put the token itself.
func (c Credentials) runCommand(ctx context.Context) (*oauth2.Token, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()

	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, "/bin/sh", "-c", c.Command)
	command.Dir = c.Dir
	command.Stdout = &stdout
	command.Stderr = &stderr
	// A command may leave a child running that keeps its output open. That is no failure.
	command.WaitDelay = time.Second
	err := command.Run()

	token := strings.TrimSpace(stdout.String())
	if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		return nil, fmt.Errorf("%s failed (%w): %s", c.Describe(), err, brief(stderr.String(), sources.NewSecret(token)))
	}
	return &oauth2.Token{AccessToken: token}, nil
}

// brief makes another program's message one short line without secrets.
func brief(message string, hide ...sources.Secret) string {
	words := strings.Fields(scrub.Reply(message, hide...))
	line := strings.Join(words, " ")
	return strings.ToValidUTF8(line[:min(len(line), maxMessage)], "")
}
