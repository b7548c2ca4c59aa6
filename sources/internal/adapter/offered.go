package adapter

import (
	"net/http"

	"github.com/keyhaul/keyhaul/internal/rest"
)

// NotOffered reports whether a gateway, or a proxy before it, answered as to a call that it does not know.
func NotOffered(err error) bool {
	switch rest.Status(err) {
	case http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotAcceptable, http.StatusNotImplemented:
		return true
	}
	return false
}
