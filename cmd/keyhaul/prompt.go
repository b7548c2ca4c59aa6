package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/migrate"
)

// A prompt asks the operator a question, and reports whether the answer is yes.
type prompt func() (bool, error)

// newPrompt returns nil if yes has answered the question already. It fails at
// once, not after a long plan, if there is no terminal to ask on.
func (c *cli) newPrompt(ctx context.Context, yes bool, question string) (prompt, error) {
	if yes {
		return nil, nil
	}
	if !isTerminal(c.stdin) {
		return nil, errors.New("this writes to Apigee, and there is no terminal to ask on; pass --yes to go ahead")
	}
	return func() (bool, error) { return c.ask(ctx, question) }, nil
}

func (c *cli) ask(ctx context.Context, question string) (bool, error) {
	c.stopProgress()
	fmt.Fprintf(c.stderr, "\n%s [y/N] ", question)

	// A read cannot be cancelled, and Ctrl-C must not have to wait for it.
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(c.stdin).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		return answer == "y" || answer == "yes", nil
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

// requireYes asks, and makes an error of any answer but yes. A nil prompt has been answered with yes.
func (ask prompt) requireYes() error {
	if ask == nil {
		return nil
	}
	yes, err := ask()
	if err != nil {
		return err
	}
	if !yes {
		return migrate.ErrDeclined
	}
	return nil
}
