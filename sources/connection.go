package sources

import (
	"log/slog"
	"time"
)

// A Connection says how to call a gateway. The zero value is ready to use.
// HTTPS_PROXY and NO_PROXY are obeyed.
type Connection struct {
	// Rate is the most calls a second, retries included. Zero takes the gateway's default.
	Rate float64
	// CAFile names PEM certificates to trust beside the system's.
	CAFile string
	// AllowHTTP permits plain http to hosts other than loopback.
	AllowHTTP bool
	// Timeout bounds one call. Zero means 30 seconds.
	Timeout time.Duration
	// RetryFor is how long a gateway may be down before the job stops; one that
	// only throttles gets three times as long. Zero means 90 seconds.
	RetryFor time.Duration
	// Logger gets one masked line for each call, at debug level.
	Logger *slog.Logger
}
