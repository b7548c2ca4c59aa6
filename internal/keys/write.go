package keys

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	// maxTries is how often a write with no clear reply is sent.
	maxTries = 4
	// maxRereads is how often the key is read again for a write that was accepted and does not show yet.
	maxRereads = 4
)

// A keyWrite is one call that is safe to repeat.
type keyWrite struct {
	// what names it in messages, as in "revoking the key".
	what string
	call func() error
	// isDone reports whether the key as it was read back, nil if it is gone, shows the write.
	isDone func(read *apigee.Key) bool
	// explain may be nil. It gives an error if the key as read shows why an accepted write can never be done.
	explain func(read *apigee.Key) error
}

// writeAndReadBack sends the write until a read shows that it is done.
func (e *Editor) writeAndReadBack(ctx context.Context, w keyWrite) error {
	retry := write.UpTo(ctx, maxTries)
	loop := write.Loop{
		// The read belongs to the write, since it also has to follow a good reply and the last try.
		Write: func() error { return e.tryOnce(ctx, w) },
		Retry: func(err error) error {
			if e.stale {
				return err // the read failed, and another write would be made blind
			}
			return retry(err)
		},
	}
	if err := loop.Run(); err != nil {
		return fmt.Errorf("%s: %w", w.what, err)
	}
	return nil
}

// tryOnce goes by the read and not by the reply, which may be lost or wrong.
func (e *Editor) tryOnce(ctx context.Context, w keyWrite) error {
	e.stale = true
	writeErr := w.call()
	accepted := writeErr == nil || errors.Is(writeErr, apigee.ErrNoEffect)
	if err := e.readBack(ctx, w, accepted); err != nil {
		return errors.Join(writeErr, fmt.Errorf("reading it back: %w", err))
	}

	if w.isDone(e.key) {
		if !accepted {
			e.note(fmt.Sprintf("There was no clear answer to %s, "+
				"but the key was read back and shows that it is done.", w.what))
		}
		return nil
	}
	if writeErr != nil {
		return writeErr
	}
	if w.explain != nil {
		if err := w.explain(e.key); err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: Apigee accepted the call, but the key does not show it", rest.ErrUnclear)
}

// readBack reads the key after a write. One that was accepted gets a second or so to take effect,
// since a copy of it that is sent too soon could take effect after a later write.
func (e *Editor) readBack(ctx context.Context, w keyWrite, accepted bool) error {
	for rereads := 0; ; rereads++ {
		if err := e.read(ctx); err != nil {
			return err
		}
		awaited := accepted && !w.isDone(e.key)
		if !awaited || rereads == maxRereads {
			return nil
		}
		if err := rest.Sleep(ctx, rest.Backoff(rereads)); err != nil {
			return err
		}
		e.stale = true
	}
}

// change makes a command's writes, and reports outcome and message if they succeed. Once begun,
// they run to their end even after an interrupt, since one may have to be taken back by the next.
func (e *Editor) change(
	ctx context.Context, outcome Outcome, message string, writes func(context.Context) error,
) (Report, error) {
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	if err := writes(context.WithoutCancel(ctx)); err != nil {
		return e.reportFailedWrite(err), nil
	}
	return e.report(outcome, message), nil
}

func (e *Editor) reportFailedWrite(err error) Report {
	var code sources.Reason = reason.Refused
	if e.stale || errors.Is(err, rest.ErrUnclear) {
		code = reason.Unconfirmed
	}

	state := "The key is as shown."
	if e.stale {
		state = "The key's state is not known; look at it with keyhaul keys get."
	} else if e.key == nil {
		state = "The key is not in the app."
	}

	cause := strings.TrimSuffix(err.Error(), ".")
	cause = strings.ReplaceAll(cause, "\n", "; ") // errors.Join gives each error a line
	return e.reportFailure(code, fmt.Sprintf("Failed at %s. %s", cause, state))
}
