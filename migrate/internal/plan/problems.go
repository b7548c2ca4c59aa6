package plan

import (
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

const mendOrOverwrite = "Mend the source, or pass --on-conflict overwrite to let the source win."

// ExpiredProblem is why an expired key does not move.
var ExpiredProblem = newProblem(reason.Expired, result.FieldExpiry, "The key has expired, so it is skipped.")

// The conflicts over an owner or an app.
var (
	ownerInactiveInOrg = newProblem(reason.OffInOrg, "owner_status",
		"The owner is inactive in the org and active in the source. "+
			"Activate it in Apigee if that is right, or mark it inactive in the source.")
	ownerIsShared = newProblem(reason.HoldsOtherKeys, "owner_status",
		"The owner is inactive in the source, but in the org it holds keys that the source lacks, and deactivating it would stop them. "+
			"Deactivate it in Apigee, or mark it active in the source and revoke its keys there.")
	appRevokedInOrg = newProblem(reason.OffInOrg, "app_status",
		"The app is revoked in the org and approved in the source. "+
			"Approve it in Apigee if that is right, or mark it revoked in the source.")
	appIsShared = newProblem(reason.HoldsOtherKeys, "app_status",
		"The app is revoked in the source, but in the org it holds keys that the source lacks, and revoking it would stop them. "+
			"Revoke it in Apigee, or mark it approved in the source and revoke its keys there.")
)

// The conflicts over a key.
var (
	keyRevokedInOrg = newProblem(reason.RevokedInOrg, result.FieldStatus,
		"The key is revoked in the org and approved in the source. "+mendOrOverwrite)
	secretDiffers = newProblem(reason.SecretDiffers, result.FieldSecret,
		"The key has another secret in the org. "+mendOrOverwrite)
	expiryDiffers = newProblem(reason.ExpiryDiffers, result.FieldExpiry,
		"The key has another expiry in the org. "+mendOrOverwrite)
	expiredButWorking = newProblem(reason.ExpiryDiffers, result.FieldExpiry,
		"The key has expired in the source but still works in the org. Pass --on-conflict overwrite to revoke it.")
	revivalOpensTooMuch = newProblem(reason.RevokedInOrg, result.FieldStatus,
		"The key is revoked or expired in the org, and bringing it back would open products that the source lacks. Pass --prune as well.")
	holdWouldStopOthers = newProblem(reason.HoldsOtherKeys, result.FieldStatus,
		"This org approves a revoked key whenever it is updated, so the app must be revoked meanwhile, "+
			"which would stop keys that the source lacks. Move the key to an app of its own.")
)

// The warnings on a key that succeeds.
var (
	secretHidden = sources.Problem{
		Reason:  reason.SecretHidden,
		Field:   result.FieldSecret,
		Message: "The org does not show this key's secret, so it could not be compared.",
	}
	brieflyDown = sources.Problem{
		Reason:  reason.BrieflyDown,
		Message: "Apigee cannot change a secret or an expiry, so this key is deleted and created again. It is briefly down in between.",
	}
)

func extraAccess(field string, names []string) sources.Problem {
	return *newProblem(reason.ExtraAccess, field, fmt.Sprintf(
		"In the org this key has %s that the source lacks: %s. Pass --prune to remove them.", field, strings.Join(names, ", ")))
}

func keyElsewhere(holder string) *sources.Problem {
	return newProblem(reason.KeyElsewhere, "key", fmt.Sprintf(
		"The org has this key in %s. Delete it there, or name that app in the source.", holder))
}

func productRevokedInOrg(want sources.Grant) *sources.Problem {
	return newProblem(reason.RevokedInOrg, "products", fmt.Sprintf(
		"The product %q is revoked on this key in the org and %s in the source. %s", want.Product, want.Status, mendOrOverwrite))
}

func unknownProduct(product string) *sources.Problem {
	return newProblem(reason.UnknownProduct, "products", fmt.Sprintf(
		"The org has no product %q. Create it, or rename it with --map-product.", product))
}

func pendingImpossible(product string) *sources.Problem {
	return newProblem(reason.PendingImpossible, "products", fmt.Sprintf(
		"The product %q approves keys itself, so it cannot be pending. "+
			"Give it manual approval in Apigee, or mark it revoked in the source.", product))
}

func unknownScope(scope string) *sources.Problem {
	return newProblem(reason.UnknownScope, result.FieldScopes, fmt.Sprintf(
		"None of the key's products has the scope %q. Add it to one of them in Apigee, or remove it in the source.", scope))
}

func newProblem(code sources.Reason, field, message string) *sources.Problem {
	return &sources.Problem{Reason: code, Field: field, Message: message}
}
