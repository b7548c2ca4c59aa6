package native

import (
	"regexp"
	"slices"
	"strings"
)

// A sense is what the words of an unknown name say about access.
type sense struct {
	topic   topic
	bearing bearing
}

type topic int

const (
	noTopic topic = iota
	// onSwitch is for a column in which yes means that something works, and offSwitch for the opposite.
	onSwitch
	offSwitch
	statusTopic
	expiryTopic
	// secretHashed and keyHashed are for a flag which says that the value is only a hash.
	secretHashed
	keyHashed
)

// A bearing tells how surely a topic is the key's.
type bearing int

const (
	// aside is for a name that seems to be about something else, such as mfa_enabled.
	aside bearing = iota
	unsure
	// onHolder is for what the key belongs to, such as account_locked.
	onHolder
	onKey
)

// A role is what one word does in a name. An unknown word has none.
type role int

const (
	onWord role = iota + 1
	offWord
	statusWord
	expiryWord
	endWord
	hashWord
	negation
	timeWord
	unitWord
	plainWord
	holderWord
	asideWord
)

var roles = func() map[string]role {
	all := map[string]role{}
	for r, words := range map[role]string{
		onWord: "active activated enabled enable approved valid live allowed authorized authorised permitted usable",
		offWord: `revoked revoke revocation disabled disable inactive deactivated deactivation suspended suspension blocked banned
			locked archived deleted deletion removed cancelled canceled cancellation paused expired terminated termination frozen
			retired closed denied rejected invalid invalidated blacklisted blocklisted compromised discarded withdrawn hold
			ban blacklist blocklist denylist`,
		statusWord: "status state",
		expiryWord: "expires expire expiry expiration ttl exp",
		endWord:    "end ends ended until till thru through to after",
		hashWord:   "hashed encrypted",
		negation:   "not non no un",
		timeWord:   "at on date dt datetime time timestamp ts when utc since from",
		unitWord:   "ms secs seconds mins minutes hours days weeks months years",
		plainWord:  "is in was has been flag flg yn ind bool currently soft key api credential cred token auth secret access meta data",
		holderWord: `app application owner developer dev user account customer client consumer member org organization organisation
			company tenant team subscription parent`,
		asideWord: `email mail newsletter notification marketing sms mfa totp sso logging cache webhook debug beta limit quota
			password last count changed updated url ip http trial version mode`,
	} {
		for word := range strings.FieldsSeq(words) {
			all[word] = r
		}
	}
	return all
}()

// senseOf reads a name word by word. Any word that it does not know makes the meaning unsure.
func senseOf(name string) sense {
	words := wordsOf(name)
	has := func(r role) bool {
		return slices.ContainsFunc(words, func(word string) bool { return roles[word] == r })
	}
	s := sense{bearing: bearingOf(words)}
	switch {
	case has(hashWord) && slices.Contains(words, "secret"):
		s.topic = secretHashed
	case has(hashWord):
		s.topic = keyHashed
	case has(expiryWord) && has(offWord):
		return sense{topic: offSwitch, bearing: min(s.bearing, unsure)} // what ends is a ban, not the key
	case has(expiryWord), has(timeWord) && slices.Contains(words, "expired"), has(unitWord) && slices.Contains(words, "valid"):
		s.topic = expiryTopic
	case has(unitWord):
		return sense{} // it measures something, as days_inactive does
	case has(offWord):
		s.topic = offSwitch
	case has(endWord):
		return senseOfEnd(s.bearing, has(onWord) || has(negation))
	case has(onWord) && has(timeWord):
		return sense{} // it tells when something began to work
	case has(onWord):
		s.topic = onSwitch
	case has(statusWord):
		s.topic = statusTopic
	default:
		return sense{topic: topicInside(fold(name)), bearing: min(s.bearing, unsure)}
	}

	if has(negation) {
		return sense{topic: s.topic.opposite(), bearing: min(s.bearing, unsure)}
	}
	// A second word on access, as in locked_until or revoked_status, may change what the values mean.
	isPlainSwitch := !has(endWord) && !has(statusWord)
	if !isPlainSwitch && s.topic != statusTopic {
		s.bearing = min(s.bearing, unsure)
	}
	return s
}

// senseOfEnd is for words that end many things: valid_to and end_at are a key's expiry, but hardly contract_end or assigned_to.
func senseOfEnd(b bearing, endsValidity bool) sense {
	if b != onKey && !endsValidity {
		b = aside
	}
	return sense{topic: expiryTopic, bearing: b}
}

func bearingOf(words []string) bearing {
	b := onKey
	for _, word := range words {
		switch r := roles[word]; {
		// A plural counts or lists things, as in active_sessions and allowed_origins.
		case r == asideWord, r == 0 && isPlural(word):
			return aside
		case r == 0:
			b = unsure
		case r == holderWord:
			b = min(b, onHolder)
		}
	}
	return b
}

func isPlural(word string) bool {
	singular, ok := strings.CutSuffix(word, "s")
	isForeign := roles[singular] == 0 || roles[singular] == asideWord
	endsLikeSingular := strings.HasSuffix(word, "ss") || strings.HasSuffix(word, "us")
	return ok && isForeign && !endsLikeSingular
}

// topicInside finds the clearest words in a name that cannot be split, such as GWDISABLED.
func topicInside(folded string) topic {
	holds := func(parts string) bool {
		return slices.ContainsFunc(strings.Fields(parts), func(part string) bool { return strings.Contains(folded, part) })
	}
	switch {
	case holds("expir validto validthr validuntil notafter"):
		return expiryTopic
	case holds("revok inactive blocked disabled deactivated suspended"):
		return offSwitch
	case holds("isactive isvalid enabled"):
		return onSwitch
	case holds("status"), strings.HasSuffix(folded, "state"):
		return statusTopic
	}
	return noTopic
}

func (t topic) opposite() topic {
	switch t {
	case onSwitch:
		return offSwitch
	case offSwitch:
		return onSwitch
	}
	return t
}

// field is the one that reads a column with this topic the right way round.
func (t topic) field() field {
	switch t {
	case onSwitch, statusTopic:
		return fieldStatus
	case offSwitch:
		return fieldRevoked
	case expiryTopic:
		return fieldExpiresAt
	}
	return noField
}

func (t topic) isSwitch() bool { return t == onSwitch || t == offSwitch }

// limitsAccess reports whether the name speaks of a status or an expiry that may be the key's.
func (s sense) limitsAccess() bool { return s.topic.field() != noField && s.bearing != aside }

// isSpeltRight reports whether a name that is near a field's is a status of its own, as expired is beside expires.
func (s sense) isSpeltRight() bool {
	return s.topic.isSwitch() || (s.topic == statusTopic && s.bearing >= onHolder)
}

var nameWord = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+`)

// capitalsBeforeWord finds where an abbreviation ends in APIKey.
var capitalsBeforeWord = regexp.MustCompile(`(\p{Lu})(\p{Lu}\p{Ll})`)

// wordsOf splits a name at punctuation and capitals, and between known words that are run together.
func wordsOf(name string) []string {
	var words []string
	for _, word := range nameWord.FindAllString(capitalsBeforeWord.ReplaceAllString(name, "$1 $2"), -1) {
		word = strings.ToLower(word)
		if parts := splitKnown(word); parts != nil {
			words = append(words, parts...)
		} else {
			words = append(words, word)
		}
	}
	return words
}

// splitKnown returns nil unless text is made of known words alone.
func splitKnown(text string) []string {
	const maxLength = 24
	if roles[text] != 0 {
		return []string{text}
	}
	if len(text) > maxLength {
		return nil
	}
	for end := len(text) - 1; end > 0; end-- {
		if roles[text[:end]] == 0 {
			continue
		}
		if rest := splitKnown(text[end:]); rest != nil {
			return append([]string{text[:end]}, rest...)
		}
	}
	return nil
}

// namesKeysThatAreOff is true for the name of a list such as revoked_keys, and not for a customer's, such as frozen_foods.
func namesKeysThatAreOff(name string) bool {
	words := wordsOf(name)
	for i, word := range words {
		if roles[word] == 0 {
			words[i] = strings.TrimSuffix(word, "s")
		}
	}
	s := senseOf(strings.Join(words, " "))
	return s.topic == offSwitch && s.bearing >= onHolder
}
