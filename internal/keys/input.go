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

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// maxInput is far above a key and a secret of the largest size.
const maxInput = 64 << 10

// A Credential is a key and, if one was given, its secret.
type Credential struct{ Key, Secret sources.Secret }

// Read takes the key from the first line and the secret from the second.
func Read(ctx context.Context, r io.Reader) (Credential, error) {
	data, err := readUnlessCanceled(ctx, func() ([]byte, error) {
		// A file written on Windows may start with a byte order mark, or be UTF-16.
		decoded := transform.NewReader(r, unicode.BOMOverride(transform.Nop))
		return io.ReadAll(io.LimitReader(decoded, maxInput))
	})
	if err != nil {
		return Credential{}, fmt.Errorf("cannot read the key: %w", withoutPath(err))
	}

	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	key, secret, _ := strings.Cut(text, "\n")
	key = strings.TrimSpace(key)
	secret = strings.TrimSpace(secret)
	switch {
	case len(data) == maxInput || strings.Contains(secret, "\n"):
		return Credential{}, errors.New("the input holds more than a key on the first line and a secret on the second; " +
			"for many keys, use apply")
	case key == "":
		return Credential{}, errors.New("no key was given; put it on the first line of stdin or of --key-file, " +
			"or run this on a terminal to be asked")
	}
	return Credential{Key: sources.NewSecret(key), Secret: sources.NewSecret(secret)}, nil
}

// ReadFile is Read from a file.
func ReadFile(ctx context.Context, path string) (Credential, error) {
	file, err := os.Open(path)
	if err != nil {
		return Credential{}, fmt.Errorf("cannot open --key-file, which takes the name of a file that holds the key: %w",
			withoutPath(err))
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

	prompts := []string{"Key (not shown): "}
	if withSecret {
		prompts = append(prompts, "Secret (not shown; empty for a random one): ")
	}
	lines, err := readUnlessCanceled(ctx, func() (string, error) { return askHidden(terminal, out, prompts) })
	if err != nil {
		fmt.Fprint(out, "\r\n")
		if errors.Is(err, io.EOF) { // Ctrl-C or Ctrl-D, which a raw terminal does not turn into signals
			err = context.Canceled
		}
		return Credential{}, err
	}
	return Read(ctx, strings.NewReader(lines))
}

// askHidden returns the answers, one a line.
func askHidden(in io.Reader, out io.Writer, prompts []string) (string, error) {
	screen := struct {
		io.Reader
		io.Writer
	}{in, out}
	terminal := term.NewTerminal(screen, "")

	var lines string
	for _, prompt := range prompts {
		line, err := terminal.ReadPassword(prompt)
		if err != nil {
			return "", err
		}
		lines += line + "\n"
	}
	return lines, nil
}

// readUnlessCanceled abandons a read, which cannot be cancelled itself, when ctx ends.
func readUnlessCanceled[T any](ctx context.Context, read func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := read()
		done <- result{value, err}
	}()

	select {
	case got := <-done:
		return got.value, got.err
	case <-ctx.Done():
		var zero T
		return zero, ctx.Err()
	}
}

// ParseApp names the app that holds a key, from the flags --developer, --appgroup and --app.
func ParseApp(developer, appGroup, app string) (apigee.AppRef, error) {
	isDeveloper := developer != ""
	isAppGroup := appGroup != ""
	if isDeveloper == isAppGroup {
		return apigee.AppRef{}, errors.New("name the key's owner with either --developer or --appgroup")
	}

	owner := apigee.OwnerRef{Kind: sources.AppGroup, Name: appGroup}
	if isDeveloper {
		if !strings.Contains(developer, "@") {
			return apigee.AppRef{}, errors.New("--developer takes an e-mail; for an AppGroup, use --appgroup")
		}
		owner = apigee.OwnerRef{Kind: sources.Developer, Name: strings.ToLower(strings.TrimSpace(developer))}
	}

	// As a path segment, a name of dots alone would point elsewhere.
	if strings.Trim(app, ".") == "" || strings.Trim(owner.Name, ".") == "" {
		return apigee.AppRef{}, errors.New("name the key's app with --app; no name may be empty or dots alone")
	}
	return apigee.AppRef{Owner: owner, Name: app}, nil
}

// ParseLifetime reads a duration such as 90d, 12h or 30m.
func ParseLifetime(text string) (time.Duration, error) {
	lifetime, err := parseDuration(text)
	if err != nil || lifetime < time.Second {
		return 0, errors.New("must be a second or more, such as 90d, 12h or 30m")
	}
	return lifetime, nil
}

// parseDuration is time.ParseDuration that also takes whole days.
func parseDuration(text string) (time.Duration, error) {
	number, inDays := strings.CutSuffix(text, "d")
	if !inDays {
		return time.ParseDuration(text)
	}
	days, err := strconv.ParseUint(number, 10, 16)
	return time.Duration(days) * 24 * time.Hour, err
}
