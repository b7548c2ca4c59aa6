package main

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/apigee/auth"
	"github.com/keyhaul/keyhaul/internal/gateway/all"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const (
	tokenCommandFlag       = "token-command"
	sourceTokenCommandFlag = "source-token-command"
)

// tokenCommandsOf points to the job's token commands, by their flags.
func tokenCommandsOf(job *jobfile.Job) map[string]*jobfile.TokenCommand {
	return map[string]*jobfile.TokenCommand{
		tokenCommandFlag:       &job.Target.TokenCommand,
		sourceTokenCommandFlag: &job.Source.TokenCommand,
	}
}

// jobTokens are those of one run. Each is nil if the run has no such command to run.
type jobTokens struct{ target, source *commandTokens }

func tokensOf(job jobfile.Job) jobTokens {
	tokens := jobTokens{target: newCommandTokens(tokenCommandFlag, job.Target.TokenCommand)}
	if slices.ContainsFunc(job.Source.Inputs, isLiveInput) {
		tokens.source = newCommandTokens(sourceTokenCommandFlag, job.Source.TokenCommand)
	}
	return tokens
}

func isLiveInput(input string) bool {
	_, _, isLive := all.Gateways.ParseLive(input)
	return isLive
}

// commandTokens run a token command each time that they are asked.
type commandTokens struct {
	flag    string
	command jobfile.TokenCommand
	// atHand is handed out before the command runs again, which may cost the operator a login.
	atHand *oauth2.Token
}

func newCommandTokens(flag string, command jobfile.TokenCommand) *commandTokens {
	if command.Command == "" {
		return nil
	}
	return &commandTokens{flag: flag, command: command}
}

func (t *commandTokens) Token() (*oauth2.Token, error) { return t.TokenContext(context.Background()) }

func (t *commandTokens) TokenContext(ctx context.Context) (*oauth2.Token, error) {
	if token := t.atHand; token != nil {
		t.atHand = nil
		return token, nil
	}
	return rest.FetchToken(ctx, auth.Credentials{Command: t.command.Command, Dir: t.command.CommandDir, Flag: "--" + t.flag})
}

// commandToSave returns the command, unless it is itself a secret, as "echo TOKEN" is. It has to
// fetch a token to tell, and keeps that for the first call. A command that is not run is not saved.
func (t *commandTokens) commandToSave(ctx context.Context) (jobfile.TokenCommand, error) {
	if t == nil {
		return jobfile.TokenCommand{}, nil
	}
	token, err := t.TokenContext(ctx)
	if err != nil {
		return jobfile.TokenCommand{}, err
	}
	t.atHand = token
	if strings.Contains(t.command.Command, token.AccessToken) {
		return jobfile.TokenCommand{}, nil
	}
	return t.command, nil
}
