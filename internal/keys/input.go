package keys

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/keyhaul/keyhaul/sources"
)

// maxInput is far above a key and a secret of the largest size.
const maxInput = 64 << 10

// A Credential is a key and, if one was given, its secret.
type Credential struct{ Key, Secret sources.Secret }

// Read takes the key from the first line and the secret from the second.
func Read(ctx context.Context, r io.Reader) (Credential, error) {
	data, err := unlessStopped(ctx, func() ([]byte, error) {
		return io.ReadAll(io.LimitReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), maxInput))
	})
	if err != nil {
		return Credential{}, fmt.Errorf("cannot read the key: %w", withoutPath(err))
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	key, secret, _ := strings.Cut(text, "\n")
	key, secret = strings.TrimSpace(key), strings.TrimSpace(secret)
	switch {
	case len(data) == maxInput || strings.Contains(secret, "\n"):
		return Credential{}, errors.New("the input holds more than a key on the first line and a secret on the second; for many keys, use apply")
	case key == "":
		return Credential{}, errors.New("no key was given; put it on the first line of stdin or of --key-file, or run this on a terminal to be asked")
	}
	return Credential{sources.NewSecret(key), sources.NewSecret(secret)}, nil
}

// ReadFile is Read from a file.
func ReadFile(ctx context.Context, path string) (Credential, error) {
	file, err := os.Open(path)
	if err != nil {
		return Credential{}, fmt.Errorf("cannot open --key-file, which takes the name of a file that holds the key: %w", withoutPath(err))
	}
	defer file.Close()
	return Read(ctx, file)
}

// withoutPath leaves out the file's name, which may be the key itself, given by mistake.
func withoutPath(err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return cause.Err
	}
	return err
}

// Prompt asks on a terminal, which does not show what is typed.
func Prompt(ctx context.Context, terminal *os.File, out io.Writer, withSecret bool) (Credential, error) {
	// Raw from the start, so that a secret pasted together with its key is not shown either.
	fd := int(terminal.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil {
		return Credential{}, err
	}
	defer func() { _ = term.Restore(fd, state) }()
	prompts := []string{"Key (not shown): ", "Secret (not shown; empty for a random one): "}
	if !withSecret {
		prompts = prompts[:1]
	}
	lines, err := unlessStopped(ctx, func() (lines string, err error) {
		editor := term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{terminal, out}, "")
		for _, prompt := range prompts {
			line, err := editor.ReadPassword(prompt)
			if err != nil {
				return "", err
			}
			lines += line + "\n"
		}
		return lines, nil
	})
	if err != nil {
		fmt.Fprint(out, "\r\n")
		if errors.Is(err, io.EOF) { // Ctrl-C or Ctrl-D, which a raw terminal does not turn into signals
			err = context.Canceled
		}
		return Credential{}, err
	}
	return Read(ctx, strings.NewReader(lines))
}

// unlessStopped abandons a read, which cannot be cancelled, when ctx ends.
func unlessStopped[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var value, zero T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}

// ParseLifetime reads a duration such as 90d, 12h or 30m.
func ParseLifetime(text string) (time.Duration, error) {
	lifetime, err := time.ParseDuration(text)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		var n uint64
		n, err = strconv.ParseUint(days, 10, 16)
		lifetime = time.Duration(n) * 24 * time.Hour
	}
	if err != nil || lifetime < time.Second {
		return 0, errors.New("must be a second or more, such as 90d, 12h or 30m")
	}
	return lifetime, nil
}
