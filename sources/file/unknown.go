package file

import (
	"bytes"
	"regexp"

	"github.com/keyhaul/keyhaul/internal/input"
)

// jsonAfterText matches JSON that starts on a later line.
var jsonAfterText = regexp.MustCompile(`\n\[?\s*\{\s*"`)

const mapFieldsAdvice = "then read it with --records PATH and --column FIELD=PATH, " +
	"such as --column key=key_id --column revoked=data.is_inactive --column expires_at=data.expires"

// explainUnknown says why a file of no known format is not read, where more can
// be said than the native reader would. Otherwise it returns nil.
func explainUnknown(f *input.File) error {
	shape := f.Shape()
	head := bytes.TrimSpace(f.Head())
	switch {
	case len(head) == 0:
		return f.Errorf(0, "the file holds no keys: it is empty")
	case isAPISIX(shape):
		return explainAPISIX(f)
	case shape.HasAny("access_rights", "[].access_rights", "data.access_rights", "[].data.access_rights"):
		return f.Errorf(0, "this is a Tyk key record, for which there is no adapter, "+
			"and a record does not hold the key itself; save each record together with its key, %s", mapFieldsAdvice)
	case shape.Text("keys[]") != "", shape.Text("data.keys[]") != "":
		return f.Errorf(0, "this looks like a Tyk key list, for which there is no adapter; "+
			"it has no statuses or expiries, and with hash_keys on it holds hashes, not keys; "+
			"save each key together with its record, %s", mapFieldsAdvice)
	case shape.Syntax == input.Plain && jsonAfterText.Match(f.Head()):
		return f.Errorf(0, "the file has other text above its JSON, such as a comment, a log line or a code fence; "+
			"remove what is not JSON")
	case shape.Syntax == input.Plain && bytes.HasPrefix(head, []byte("{")):
		return f.Errorf(0, "the file starts like JSON but is not valid JSON; "+
			"names need double quotes, and comments are not allowed")
	case shape.Syntax == input.XML:
		return f.Errorf(0, "the file holds no keys: it is XML or HTML, and no 3scale application list; "+
			"if it is a gateway's reply, look in it for an error")
	}
	return nil
}
