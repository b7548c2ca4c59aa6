// Package limits holds the sizes that Apigee documents. Validation refuses a record
// that is over one, and a gateway's reader leaves out what would put it there.
// Messages and docs spell these numbers out.
package limits

// What Apigee refuses more of.
const (
	// KeyBytes bounds a key, and also a secret.
	KeyBytes = 2048
	// Attributes is how many a key, an app or an owner may have.
	Attributes          = 18
	AttributeNameBytes  = 1024
	AttributeValueBytes = 2048
)

// What Apigee advises against more of, and may refuse.
const (
	AdvisedKeyLength = 255
	AdvisedProducts  = 50
)
