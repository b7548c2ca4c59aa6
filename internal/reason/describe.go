package reason

// A Description explains a code to a person.
type Description struct {
	// Cause is a heading, with no full stop.
	Cause string
	// Mend says what to do about any key with this code. A key's own message has the particulars.
	Mend string
}

// Describe explains a code. One that it does not know is its own cause.
func Describe(code string) Description {
	if d, ok := descriptions[code]; ok {
		return d
	}
	return Description{Cause: code}
}

var descriptions = map[string]Description{
	MalformedRecord: {"The record cannot be read", "Repair the row or entry in the source, or export it again."},
	MissingKey:      {"The record has no key", "Fill in the key, or remove the record."},
	NotAKey:         {"The value is not the key itself", "Export again with the real key values, in place of ids, hashes or placeholders."},
	MangledKey:      {"A spreadsheet has damaged the key", "Export again from the original system, and keep the key and secret columns as text."},
	InvalidKey:      {"Apigee does not accept the key", "Correct the key if it was copied wrongly. Otherwise this client needs a new one."},
	InvalidSecret:   {"Apigee does not accept the secret", "Correct the secret if it was copied wrongly. Otherwise this client needs a new one."},
	InvalidStatus:   {"The status is not a known one", "Write approved or revoked; for an owner, active or inactive."},
	InvalidExpiry:   {"The expiry cannot be read", "Write a date such as 2030-01-31T00:00:00Z, or leave it empty for a key that never expires."},
	InvalidValue:    {"A field has a value that cannot be used", "Correct the field in the source."},
	MissingOwner:    {"The key has no owner", "Name a developer or an AppGroup in the source, or give a default with --owner."},
	InvalidOwner:    {"Apigee does not accept the owner", "Give one owner: a developer's e-mail address or an AppGroup's name."},
	TemplateFailed:  {"A name template does not fit the record", "Correct the template in the job file, or fill in the field that it uses."},
	TooLarge:        {"The record is over a limit", "Shorten or remove what is over the limit."},
	DuplicateKey:    {"One key is in several places", "Keep the right record and remove the others."},
	RowsDisagree:    {"Records disagree about an app or owner", "Give the app or owner the same values in all of its records."},
	NameCollision:   {"Different owners or apps would share a name", "Rename one in the source, or tell them apart with a name template in the job file."},

	UnknownProduct:    {"The product is not in the org", "Create the API product in Apigee, or point to an existing one with --map-product OLD=NEW."},
	UnknownScope:      {"None of the key's products has the scope", "Add the scope to one of the API products in Apigee, or take it off the key in the source."},
	PendingImpossible: {"The product cannot be left pending", "Set the API product to manual approval in Apigee, or mark it approved or revoked in the source."},

	RevokedInOrg:   {"Revoked in the org, approved in the source", "Find out why it was revoked. Revoke it in the source too, or give the access back with --on-conflict overwrite."},
	SecretDiffers:  {"The key has another secret in the org", "Correct the source, or replace the key with --on-conflict overwrite, which takes it down briefly."},
	ExpiryDiffers:  {"The key has another expiry in the org", "Correct the source, or replace the key with --on-conflict overwrite, which takes it down briefly."},
	KeyElsewhere:   {"The key belongs to another app in the org", "Name that app and its owner in the source, or delete the key there. keyhaul never takes a key from an app."},
	OffInOrg:       {"The owner or app is switched off in the org", "Find out why. Switch it on in Apigee, or off in the source."},
	HoldsOtherKeys: {"Switching off the owner or app would stop other keys", "Add its other keys to the source, or switch it off in Apigee yourself."},

	Refused:     {"Apigee refused a call", "Mend what Apigee's answer names, then run the job again."},
	Unconfirmed: {"Apigee did not confirm a change", "Run the job again: it reads the key from the org and finishes what is left."},

	Valid:      {"The record is valid", "Nothing to do."},
	NotInOrg:   {"The key is not in the org", "Run apply to create it."},
	Differs:    {"The key differs between the org and the source", "Run plan to see what apply would change."},
	Equal:      {"The key is the same in the org and the source", "Nothing to do."},
	Expired:    {"The key has expired", "Nothing to do, unless it should still work: then give it a later expiry in the source."},
	NotReached: {"The job has not reached the key", "Let the job finish or, if it has stopped, run it again."},

	CreatedByJob:   {"The job created it", "Nothing to do: a rollback removes it."},
	ChangedByJob:   {"The job changed it", "Nothing to do: a rollback undoes the change."},
	InUse:          {"It holds something that the job did not create", "Delete it in Apigee if nobody needs what it holds."},
	RevocationKept: {"The job took access away, and a rollback never gives it back", "Approve it in Apigee if it should work again."},
	NotUndone:      {"The change cannot be undone automatically", "Set the earlier value in Apigee if you need it back."},

	ExtraAccess:      {"The key has more access in the org than in the source", "Remove the extra access with --prune, or add it to the source if it is meant."},
	BrieflyDown:      {"The key is briefly down while it is replaced", "Choose a quiet time: Apigee changes a secret or an expiry only by deleting the key and creating it again."},
	NoProducts:       {"The key has no product", "Give it one in the source, or give a default with --product."},
	Renamed:          {"A name was rewritten for Apigee", "Check the new name. To choose another, change it in the source or use a name template."},
	NotCarried:       {"Something in the source does not move", "Set it up in Apigee if clients depend on it."},
	Reinterpreted:    {"A value moves with its meaning, not as written", "Check that this is what the source meant."},
	NearLimit:        {"A value is near or over one of Apigee's limits", "Check the limit for your org before the cut-over."},
	UnknownColumn:    {"A column or field is ignored", "If it matters, rename it or map it with --column FIELD=HEADER."},
	OtherCredentials: {"The source has credentials that are not API keys", "Move those clients another way before the cut-over."},
	DoubtfulSource:   {"The source may be incomplete or out of date", "Compare the number of keys with the gateway's own, and export again if in doubt."},
	NotSelected:      {"The selection leaves keys out", "Nothing to do for a pilot. Widen the selection to move the rest."},
	UnusedMapping:    {"A mapping matches nothing", "Check its spelling against the names that check lists."},
	LeftSource:       {"A migrated key is no longer in the source, and is left as it is", "If it was deleted to revoke it, see that it is revoked in Apigee too."},
	SecretHidden:     {"The org does not show the secret, so it was not compared", "Run verify with credentials that may read secrets."},
	OnHold:           {"A key or app may still be on hold", "Run resume to finish it, or rollback to put it back."},
	StrictStop:       {"Nothing was written, because of --strict", "Mend the keys that are invalid or in conflict, or run without --strict."},
	CheckpointUnread: {"The checkpoint could not be consulted", "Name this job's own file with --checkpoint. Without it, a key on hold shows as a conflict."},
}
