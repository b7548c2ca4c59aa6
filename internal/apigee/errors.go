package apigee

import (
	"context"
	"errors"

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
func IsRefusal(err error) bool {
	answer, answered := errors.AsType[*rest.StatusError](err)
	if !answered || errors.Is(err, rest.ErrUnclear) {
		return false
	}
	return answer.JSON && answer.Status/100 == 4
}

// NotApplied reports whether the write that ended in err surely left the org as it was.
func NotApplied(err error) bool {
	if rest.InDoubt(err) {
		return false
	}
	neverSent := errors.Is(err, context.Canceled) || errors.Is(err, ErrExpired)
	return neverSent || rest.Status(err)/100 == 4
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
