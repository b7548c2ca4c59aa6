package kong

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A credential is a credentialRow, readable or not, and where it was found.
type credential struct {
	row     credentialRow
	kind    credentialKind
	file    string
	line    int
	problem *sources.Problem
	// listedAt is when a live gateway listed it. It is nil for a file.
	listedAt *time.Time
	// asStored marks a row that comes from Kong's database, where a person has not written it.
	asStored bool
	// inReply marks a row of the Admin API, live or saved, whose ttl is the seconds that were left.
	inReply bool
	// holder is set from the start only if a file nests the credential in its consumer.
	holder *consumer
}

// decodeCredential never fails: a row that cannot be read gets a problem. The file is empty for a live gateway.
func decodeCredential(kind credentialKind, value input.Value, file string) credential {
	row, err := decodeCredentialRow(kind, value)
	cred := credential{row: row, kind: kind, file: file, line: value.Line}
	if err != nil {
		cred.problem = adapter.Problem(reason.MalformedRecord, "", "The %s credential cannot be read: %v.", kind, err)
	}
	return cred
}

func (c credential) isLive() bool { return c.listedAt != nil }

// key returns what becomes the consumer key in Apigee, and the field that holds it.
func (c credential) key() (field string, value sources.Secret) {
	if c.kind == kindOAuth2 {
		return "client_id", c.row.client.ClientID.Secret
	}
	return "key", c.row.key
}

const (
	// maxTTL is the longest lifetime that Kong accepts. A larger ttl is a time in epoch seconds.
	maxTTL = 100_000_000
	// lastEpochSecond is the end of the year 9999.
	lastEpochSecond = 253402300799
)

const deadWithoutDatabase = "A DB-less Kong reads this ttl as a time in 1970 and refuses the key; if yours is one, remove the key."

func (c credential) setExpiry(record *sources.Record) *sources.Problem {
	text := string(c.row.ttl)
	if text == "" {
		return nil
	}
	if isVariable(text) {
		return adapter.Problem(reason.InvalidExpiry, "ttl", "The ttl is %s.", explainVariable(text))
	}

	// The Admin API lists the seconds that are left, which are negative once the key has expired.
	minTTL := 0.0
	if c.inReply {
		minTTL = -maxTTL
	}
	ttl, err := strconv.ParseFloat(text, 64)
	inRange := ttl >= minTTL && ttl <= lastEpochSecond // false for NaN
	if err != nil || !inRange {
		return adapter.Problem(reason.InvalidExpiry, "ttl",
			"The ttl is neither a number of seconds nor a time in epoch seconds. "+
				"Correct it, or remove it for a key that never expires.")
	}

	lifetime := time.Duration(ttl * float64(time.Second))
	switch {
	case ttl > maxTTL:
		record.ExpiresAt = time.Unix(int64(ttl), 0).UTC()
	case c.isLive():
		record.ExpiresAt = c.listedAt.Add(lifetime).Truncate(time.Second).UTC()
	case c.inReply && ttl <= 0:
		record.ExpiresAt = time.Now().Add(lifetime).Truncate(time.Second).UTC()
	case ttl > 0:
		record.Lifetime = lifetime
		message := "The file has no date to count the ttl from, so it starts when the key is created in Apigee, " +
			"and the key may outlive the one in Kong. For the exact time, read the gateway itself with kong:URL."
		if !c.inReply {
			message += " " + deadWithoutDatabase
		}
		adapter.Warn(record, reason.Reinterpreted, "ttl", "%s", message)
	default:
		adapter.Warn(record, reason.Reinterpreted, "ttl", "A ttl of 0 is taken to mean that the key never expires. "+deadWithoutDatabase)
	}
	return nil
}

var hashedSecret = regexp.MustCompile(`^\$(argon2|pbkdf2|bcrypt|2[abxy]?\$)`)

// setClient fills in what only an OAuth2 credential has: a name, a callback URL and a secret.
func (c credential) setClient(record *sources.Record) *sources.Problem {
	if c.kind != kindOAuth2 {
		return nil
	}
	client := c.row.client
	record.Fields["name"] = string(client.Name)

	uris := slices.Concat(client.RedirectURIs, client.RedirectURI)
	if len(uris) > 0 {
		record.App.CallbackURL = uris[0]
	}
	if len(uris) > 1 {
		adapter.Warn(record, reason.NotCarried, "redirect_uris",
			"An Apigee app has one callback URL, so only the first of the %d redirect_uris moves.", len(uris))
	}

	const advice = "The client id moves with a random secret: " +
		"give the client that one, which keyhaul keys get --show-secrets prints."
	secret := client.ClientSecret.Secret
	// In a file that a person wrote, hash_secret only asks Kong to hash the plain secret beside it.
	storedAsHash := c.asStored && client.HashSecret == "true"
	switch {
	case storedAsHash || hashedSecret.MatchString(secret.Reveal()):
		adapter.Warn(record, reason.NotCarried, "client_secret",
			"Kong keeps only a hash of the client_secret, which cannot move. "+advice)
	case secret.IsZero():
		adapter.Warn(record, reason.NotCarried, "client_secret",
			"The credential has no client_secret here, so Kong made one up. "+advice)
	default:
		if problem := checkValue("client_secret", secret); problem != nil {
			return problem
		}
		record.Secret = secret
	}
	return nil
}

// checkValue returns a problem if the field does not hold what a client sends.
func checkValue(field string, secret sources.Secret) *sources.Problem {
	const advice = "Export the real values with deck gateway dump, or read the gateway itself with kong:URL."
	value := secret.Reveal()
	switch {
	case value == "":
		return adapter.Problem(reason.MissingKey, field,
			"The credential has no %s; Kong makes one up when it loads such an entry. "+advice, field)
	case isVariable(value):
		return adapter.Problem(reason.NotAKey, field, "The %s is %s.", field, explainVariable(value))
	case strings.Contains(value, "{vault://"):
		return adapter.Problem(reason.NotAKey, field,
			"The %s is a vault reference, not the value. "+
				"Put the value from the vault into a copy of the file, or into a CSV file.", field)
	case input.IsPlaceholder(value):
		return adapter.Problem(reason.NotAKey, field, "The %s is a placeholder, not the value. "+advice, field)
	}
	return nil
}
