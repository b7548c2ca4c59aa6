package sim

import (
	"encoding/json"
	"fmt"
	"html"
	"io"
	"math"
	"net/http"
	"strconv"
	"time"
)

// reply is a status with a JSON body, an htmlPage or nothing.
type reply struct {
	status     int
	body       any
	retryAfter time.Duration
}

type htmlPage string

func success(body any) (reply, *apiError) { return reply{status: http.StatusOK, body: body}, nil }

func noContent() (reply, *apiError) { return reply{status: http.StatusNoContent}, nil }

// created answers 201 for developers and their apps, the calls known to do so.
func (c *call) created(body any) (reply, *apiError) {
	isDeveloperOrItsApp := c.owner.kind == Developer && c.key == nil
	if isDeveloperOrItsApp || c.quirks.AllCreates201 {
		return reply{status: http.StatusCreated, body: body}, nil
	}
	return success(body)
}

const notFoundPage = `<!DOCTYPE html>
<html lang=en>
<title>Error 404 (Not Found)</title>
<p>The requested URL <code>%s</code> was not found on this server.
`

func noSuchPath(r *http.Request) reply {
	page := fmt.Sprintf(notFoundPage, html.EscapeString(r.URL.EscapedPath()))
	return reply{status: http.StatusNotFound, body: htmlPage(page)}
}

// send ignores write errors: they only mean that the caller has gone.
func (r reply) send(w http.ResponseWriter) {
	if r.retryAfter > 0 {
		seconds := int(math.Ceil(r.retryAfter.Seconds()))
		w.Header().Set("Retry-After", strconv.Itoa(seconds))
	}
	switch body := r.body.(type) {
	case nil:
		w.WriteHeader(r.status)
	case htmlPage:
		w.Header().Set("Content-Type", "text/html; charset=UTF-8")
		w.WriteHeader(r.status)
		_, _ = io.WriteString(w, string(body))
	default:
		w.Header().Set("Content-Type", "application/json; charset=UTF-8")
		w.WriteHeader(r.status)
		_ = json.NewEncoder(w).Encode(body)
	}
}
