package apigee

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/rest"
)

// IsItemError reports whether err concerns one owner, app or key, so that work on the others can go on.
func IsItemError(err error) bool {
	if rest.IsStop(err) || errors.Is(err, context.Canceled) {
		return false
	}
	return errors.Is(err, rest.ErrUnclear) || rest.Status(err) != 0
}

// IsRefusal reports whether Apigee itself said no, as opposed to a proxy or a broken connection.
func IsRefusal(err error) bool { return rest.IsRefusal(err) }

// LacksPermission reports whether err is IAM's 403, which a role would mend.
func LacksPermission(err error) bool {
	answer, answered := errors.AsType[*rest.StatusError](err)
	return answered && rest.IsDenied(err) && answer.Code != ""
}

// blockedCall is the error for a 403 that is not IAM's. It stops the job, since the next call would meet the same.
func blockedCall(err error) error {
	if rest.IsDenied(err) {
		err = fmt.Errorf("%w (the reply is not in Apigee's form; it may come from a proxy)", err)
	}
	return rest.Stop(fmt.Errorf("the call was blocked before it reached the org: %w", err))
}

// NotApplied reports whether the write that ended in err surely left the org as it was.
func NotApplied(err error) bool {
	if rest.InDoubt(err) {
		return false
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, ErrExpired) {
		return true // it was never sent
	}
	answer, answered := errors.AsType[*rest.StatusError](err)
	return answered && answer.Status/100 == 4
}

// After returns err, which followed a try that ended in earlier. If that try may have been applied, so says err.
func After(earlier, err error) error {
	if earlier == nil || NotApplied(earlier) {
		return err
	}
	return rest.Doubt(err)
}

// isRejected reports whether err is a 4xx that concerns this call alone, whether it came from Apigee or a proxy.
func isRejected(err error) bool { return rest.Status(err)/100 == 4 && !rest.IsStop(err) }
