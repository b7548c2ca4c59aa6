package file

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/file/internal/native"
	"github.com/keyhaul/keyhaul/sources/internal/awsdata"
	"github.com/keyhaul/keyhaul/sources/internal/azuredata"
	"github.com/keyhaul/keyhaul/sources/internal/threescaledata"
	"github.com/keyhaul/keyhaul/sources/kong"
)

// gateways are asked before the native format, whose names some of them share.
var gateways = []input.Format{kong.Format, apigee.Format, azuredata.Format, threescaledata.Format, awsdata.Format}

// otherNames are further values of --from.
var otherNames = map[string]string{
	"csv": "native", "json": "native", "jsonl": "native", "xlsx": "native",
	"deck": "kong", "edge": "apigee", "apigeecli": "apigee", "maven": "apigee",
}

func (s settings) formatNamed(name string) (*input.Format, error) {
	wanted := strings.ToLower(name)
	for _, format := range append([]input.Format{s.native}, gateways...) {
		if format.Name == wanted || format.Name == otherNames[wanted] {
			return &format, nil
		}
	}
	return nil, fmt.Errorf("--from: unknown format %q; use csv, json, jsonl, xlsx, native, kong, deck, apigee, edge, apigeecli, maven, aws, azure or 3scale", name)
}

// detect returns the file's format by its content.
func (s settings) detect(f *input.File) (input.Format, bool) {
	if s.shapesNative && s.native.Detect(f) {
		return s.native, true
	}
	for _, format := range gateways {
		if format.Detect(f) && (format.Name != awsdata.Format.Name || !native.LimitsAccess(f)) {
			return format, true
		}
	}
	return s.native, s.native.Detect(f)
}

var wrappedJSON = regexp.MustCompile(`\n\[?\s*\{\s*"`)

// notUnderstood says why a file of no known format is not read, where more can
// be said than the native reader would. Otherwise it returns nil.
func notUnderstood(f *input.File) error {
	const describe = "then read it with --records PATH and --column FIELD=PATH, such as --column key=key_id --column revoked=data.is_inactive --column expires_at=data.expires"
	switch shape := f.Shape(); {
	case len(bytes.TrimSpace(f.Head())) == 0:
		return f.Errorf(0, "the file holds no keys: it is empty")
	case shape.HasAny("access_rights", "[].access_rights", "data.access_rights", "[].data.access_rights"):
		return f.Errorf(0, "this is a Tyk key record, for which there is no adapter, and a record does not hold the key itself; save each record together with its key, %s", describe)
	case shape.Text("keys[]") != "", shape.Text("data.keys[]") != "":
		return f.Errorf(0, "this looks like a Tyk key list, for which there is no adapter; it has no statuses or expiries, and with hash_keys on it holds hashes, not keys; save each key together with its record, %s", describe)
	case shape.Syntax == input.Plain && wrappedJSON.Match(f.Head()):
		return f.Errorf(0, "the file has other text above its JSON, such as a comment, a log line or a code fence; remove what is not JSON")
	case shape.Syntax == input.Plain && bytes.HasPrefix(bytes.TrimSpace(f.Head()), []byte("{")):
		return f.Errorf(0, "the file starts like JSON but is not valid JSON; names need double quotes, and comments are not allowed")
	case shape.Syntax == input.XML:
		return f.Errorf(0, "the file holds no keys: it is XML or HTML, and no 3scale application list; if it is a gateway's reply, look in it for an error")
	}
	return nil
}
