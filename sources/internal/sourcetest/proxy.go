package sourcetest

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A fault answers a call in place of the gateway, whose own answer was body.
type fault func(w http.ResponseWriter, req *http.Request, body []byte)

// A proxy stands between a source and its stand-in.
type proxy struct {
	fault fault
	// call is the one to spoil. Empty is all of them.
	call string
	once bool

	mu sync.Mutex
	// spent is set once a fault that strikes once has done so.
	spent           bool
	answered        []string
	mostKeysInReply int
}

func callOf(req *http.Request) string { return req.Method + " " + req.URL.RequestURI() }

func (p *proxy) serve(w http.ResponseWriter, req *http.Request, gateway http.Handler) {
	reply := httptest.NewRecorder()
	gateway.ServeHTTP(reply, req)
	body := reply.Body.Bytes()
	maps.Copy(w.Header(), reply.Header())
	w.Header().Del("Content-Length")
	if p.note(callOf(req), reply.Code, body) {
		p.fault(w, req, body)
		return
	}
	w.WriteHeader(reply.Code)
	_, _ = w.Write(body)
}

// note records a call, and reports whether to spoil it.
func (p *proxy) note(call string, status int, body []byte) bool {
	keys := anyKey.FindAllString(string(body), -1)
	slices.Sort(keys)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mostKeysInReply = max(p.mostKeysInReply, len(slices.Compact(keys)))
	if status == http.StatusOK {
		p.answered = append(p.answered, call)
	}

	isArmed := p.fault != nil && !p.spent
	isTarget := p.call == "" || p.call == call
	if !isArmed || !isTarget {
		return false
	}
	p.spent = p.once
	return true
}

var digits = regexp.MustCompile(`\d+`)

// targets picks the last call of each kind, where calls that differ only in
// their digits are of one kind, and then first ones until there are enough.
func (p *proxy) targets(enough int) []string {
	first := map[string]string{}
	last := map[string]string{}
	for _, call := range p.answered {
		kind := digits.ReplaceAllString(call, "0")
		last[kind] = call
		if first[kind] == "" {
			first[kind] = call
		}
	}
	calls := slices.Sorted(maps.Values(last))
	for _, call := range slices.Sorted(maps.Values(first)) {
		if len(calls) < enough && !slices.Contains(calls, call) {
			calls = append(calls, call)
		}
	}
	return calls
}

// refuse answers with an error that quotes the token and a key, as gateways do.
func refuse(status int) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		message := fmt.Sprintf("not for %s, and not %s", Token, Key(0))
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		fmt.Fprintf(w, `{"message":%q,"error":{"code":"Refused","message":%[1]q}}`, message)
	}
}

func answer(text string) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ []byte) { _, _ = io.WriteString(w, text) }
}

// cutOff sends half of the body as if it were all of it.
func cutOff(w http.ResponseWriter, _ *http.Request, body []byte) { _, _ = w.Write(body[:len(body)/2]) }

// dropConnection promises the whole body and sends half.
func dropConnection(w http.ResponseWriter, req *http.Request, body []byte) {
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	cutOff(w, req, body)
}

// Hiding stands before a gateway, and answers with status for the paths that end in one of the suffixes.
func Hiding(gateway http.Handler, status int, suffixes ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		endsPath := func(suffix string) bool { return strings.HasSuffix(req.URL.Path, suffix) }
		if slices.ContainsFunc(suffixes, endsPath) {
			refuse(status)(w, req, nil)
			return
		}
		gateway.ServeHTTP(w, req)
	})
}
