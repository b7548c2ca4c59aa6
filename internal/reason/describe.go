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
	MalformedRecord: {
		Cause: "The record cannot be read",
		Mend:  "Repair the row or entry in the source, or export it again.",
	},
	MissingKey: {
		Cause: "The record has no key",
		Mend:  "Fill in the key, or remove the record.",
	},
	NotAKey: {
		Cause: "The value is not the key itself",
		Mend:  "Export again with the real key values, in place of ids, hashes or placeholders.",
	},
	MangledKey: {
		Cause: "A spreadsheet has damaged the key",
		Mend:  "Export again from the original system, and keep the key and secret columns as text.",
	},
	InvalidKey: {
		Cause: "Apigee does not accept the key",
		Mend:  "Correct the key if it was copied wrongly. Otherwise this client needs a new one.",
	},
	InvalidSecret: {
		Cause: "Apigee does not accept the secret",
		Mend:  "Correct the secret if it was copied wrongly. Otherwise this client needs a new one.",
	},
	InvalidStatus: {
		Cause: "The status is not a known one",
		Mend:  "Write approved or revoked; for an owner, active or inactive.",
	},
	InvalidExpiry: {
		Cause: "The expiry cannot be read",
		Mend:  "Write a date such as 2030-01-31T00:00:00Z, or leave it empty for a key that never expires.",
	},
	InvalidValue: {
		Cause: "A field has a value that cannot be used",
		Mend:  "Correct the field in the source.",
	},
	MissingOwner: {
		Cause: "The key has no owner",
		Mend:  "Name a developer or an AppGroup in the source, or give a default with --owner.",
	},
	InvalidOwner: {
		Cause: "Apigee does not accept the owner",
		Mend:  "Give one owner: a developer's e-mail address or an AppGroup's name.",
	},
	TemplateFailed: {
		Cause: "A name template does not fit the record",
		Mend:  "Correct the template in the job file, or fill in the field that it uses.",
	},
	TooLarge: {
		Cause: "The record is over a limit",
		Mend:  "Shorten or remove what is over the limit.",
	},
	DuplicateKey: {
		Cause: "One key is in several places",
		Mend:  "Keep the right record and remove the others.",
	},
	RowsDisagree: {
		Cause: "Records disagree about an app or owner",
		Mend:  "Give the app or owner the same values in all of its records.",
	},
	NameCollision: {
		Cause: "Different owners or apps would share a name",
		Mend:  "Rename one in the source, or tell them apart with a name template in the job file.",
	},

	UnknownProduct: {
		Cause: "The product is not in the org",
		Mend:  "Create the API product in Apigee, or point to an existing one with --map-product OLD=NEW.",
	},
	UnknownScope: {
		Cause: "None of the key's products has the scope",
		Mend:  "Add the scope to one of the API products in Apigee, or take it off the key in the source.",
	},
	PendingImpossible: {
		Cause: "The product cannot be left pending",
		Mend:  "Set the API product to manual approval in Apigee, or mark it approved or revoked in the source.",
	},

	RevokedInOrg: {
		Cause: "Revoked in the org, approved in the source",
		Mend:  "Find out why it was revoked. Revoke it in the source too, or give the access back with --on-conflict overwrite.",
	},
	SecretDiffers: {
		Cause: "The key has another secret in the org",
		Mend:  "Correct the source, or replace the key with --on-conflict overwrite, which takes it down briefly.",
	},
	ExpiryDiffers: {
		Cause: "The key has another expiry in the org",
		Mend:  "Correct the source, or replace the key with --on-conflict overwrite, which takes it down briefly.",
	},
	KeyElsewhere: {
		Cause: "The key belongs to another app in the org",
		Mend:  "Name that app and its owner in the source, or delete the key there. keyhaul never takes a key from an app.",
	},
	OffInOrg: {
		Cause: "The owner or app is switched off in the org",
		Mend:  "Find out why. Switch it on in Apigee, or off in the source.",
	},
	HoldsOtherKeys: {
		Cause: "Switching off the owner or app would stop other keys",
		Mend:  "Add its other keys to the source, or switch it off in Apigee yourself.",
	},

	Refused: {
		Cause: "Apigee refused a call",
		Mend:  "Mend what Apigee's answer names, then run the job again.",
	},
	Unconfirmed: {
		Cause: "Apigee did not confirm a change",
		Mend:  "Run the job again: it reads the key from the org and finishes what is left.",
	},

	Valid: {
		Cause: "The record is valid",
		Mend:  "Nothing to do.",
	},
	NotInOrg: {
		Cause: "The key is not in the org",
		Mend:  "Run apply to create it.",
	},
	Differs: {
		Cause: "The key differs between the org and the source",
		Mend:  "Run plan to see what apply would change.",
	},
	Equal: {
		Cause: "The key is the same in the org and the source",
		Mend:  "Nothing to do.",
	},
	Expired: {
		Cause: "The key has expired",
		Mend:  "Nothing to do, unless it should still work: then give it a later expiry in the source.",
	},
	NotReached: {
		Cause: "The job has not reached the key",
		Mend:  "Let the job finish or, if it has stopped, run it again.",
	},

	CreatedByJob: {
		Cause: "The job created it",
		Mend:  "Nothing to do: a rollback removes it.",
	},
	ChangedByJob: {
		Cause: "The job changed it",
		Mend:  "Nothing to do: a rollback undoes the change.",
	},
	InUse: {
		Cause: "It holds something that the job did not create",
		Mend:  "Delete it in Apigee if nobody needs what it holds.",
	},
	RevocationKept: {
		Cause: "The job took access away, and a rollback never gives it back",
		Mend:  "Approve it in Apigee if it should work again.",
	},
	NotUndone: {
		Cause: "The change cannot be undone automatically",
		Mend:  "Set the earlier value in Apigee if you need it back.",
	},

	ExtraAccess: {
		Cause: "The key has more access in the org than in the source",
		Mend:  "Remove the extra access with --prune, or add it to the source if it is meant.",
	},
	BrieflyDown: {
		Cause: "The key is briefly down while it is replaced",
		Mend:  "Choose a quiet time: Apigee changes a secret or an expiry only by deleting the key and creating it again.",
	},
	NoProducts: {
		Cause: "The key has no product",
		Mend:  "Give it one in the source, or give a default with --product.",
	},
	Renamed: {
		Cause: "A name was rewritten for Apigee",
		Mend:  "Check the new name. To choose another, change it in the source or use a name template.",
	},
	NotCarried: {
		Cause: "Something in the source does not move",
		Mend:  "Set it up in Apigee if clients depend on it.",
	},
	Reinterpreted: {
		Cause: "A value moves with its meaning, not as written",
		Mend:  "Check that this is what the source meant.",
	},
	NearLimit: {
		Cause: "A value is near or over one of Apigee's limits",
		Mend:  "Check the limit for your org before the cut-over.",
	},
	UnknownColumn: {
		Cause: "A column or field is ignored",
		Mend:  "If it matters, rename it or map it with --column FIELD=HEADER.",
	},
	PossibleStatus: {
		Cause: "A column that is not read looks like a status",
		Mend:  "Read it with --column if it decides access, or else name it with --ignore-column.",
	},
	OtherCredentials: {
		Cause: "The source has credentials that are not API keys",
		Mend:  "Move those clients another way before the cut-over.",
	},
	DoubtfulSource: {
		Cause: "The source may be incomplete or out of date",
		Mend:  "Compare the number of keys with the gateway's own, and export again if in doubt.",
	},
	NotSelected: {
		Cause: "The selection leaves keys out",
		Mend:  "Nothing to do for a pilot. Widen the selection to move the rest.",
	},
	SettingsIgnored: {
		Cause: "The job file has changes that resume does not take",
		Mend:  "Run apply with the job file. It keeps the checkpoint, and writes only what differs.",
	},
	UnusedMapping: {
		Cause: "A mapping matches nothing",
		Mend:  "Check its spelling against the names that check lists.",
	},
	SourceChanged: {
		Cause: "The source is not the one that the job was planned from",
		Mend:  "If keys are gone that should not be, restore the source and run the job again.",
	},
	LeftSource: {
		Cause: "A migrated key is no longer in the source, and is left as it is",
		Mend:  "If it was deleted to revoke it, see that it is revoked in Apigee too.",
	},
	SecretHidden: {
		Cause: "The org does not show the secret, so it was not compared",
		Mend:  "Run verify with credentials that may read secrets.",
	},
	OnHold: {
		Cause: "A key or app may still be on hold",
		Mend:  "Run resume to finish it, or rollback to put it back.",
	},
	StrictStop: {
		Cause: "Nothing was written, because of --strict",
		Mend:  "Mend the keys that are invalid or in conflict, or run without --strict.",
	},
	CheckpointUnread: {
		Cause: "The checkpoint could not be consulted",
		Mend:  "Name this job's own file with --checkpoint. Without it, a key on hold shows as a conflict.",
	},
}
