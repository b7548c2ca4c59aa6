package kong

import (
	"bytes"
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/input"
)

// A fileCredential waits until all files are joined. It does so as text, which takes half the memory of a credential.
type fileCredential struct {
	kind credentialKind
	text string
	line int
	// ready takes the place of the three above for one that is no row of a file.
	ready *credential
	// holder is nil unless the file nests the credential in its consumer.
	holder *consumer
}

func (d *document) addCredential(kind credentialKind, row input.Value, holder *consumer) {
	var text bytes.Buffer
	_ = json.Compact(&text, row.Raw) // a Value is valid JSON
	d.credentials = append(d.credentials, fileCredential{kind: kind, text: text.String(), line: row.Line, holder: holder})
}

func (d *document) decode(waiting fileCredential) credential {
	var cred credential
	if waiting.ready != nil {
		cred = *waiting.ready
	} else {
		cred = decodeCredential(waiting.kind, input.Value{Line: waiting.line, Raw: []byte(waiting.text)}, d.file.Name)
	}

	cred.holder = waiting.holder
	cred.inReply = d.isReply()
	// With _transform off, Kong loads the values as they are, so they are those of its database.
	cred.asStored = d.isReply() || d.header.Transform == "false"
	return cred
}

// refersToConsumers reports whether a credential has yet to find its consumer by name.
func (d *document) refersToConsumers() bool {
	for _, cred := range d.credentials {
		if cred.holder == nil {
			return true
		}
	}
	return false
}
