package plan

import (
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee/limits"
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
		"The owner is inactive in the source, but in the org it holds live keys that the source lacks, and deactivating it would stop them. "+
			"Deactivate it in Apigee, or mark it active in the source and revoke its keys there.")
	appRevokedInOrg = newProblem(reason.OffInOrg, "app_status",
		"The app is revoked in the org and approved in the source. "+
			"Approve it in Apigee if that is right, or mark it revoked in the source.")
	appIsShared = newProblem(reason.HoldsOtherKeys, "app_status",
		"The app is revoked in the source, but in the org it holds live keys that the source lacks, and revoking it would stop them. "+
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
	scopesInTheWay = newProblem(reason.ExtraAccess, result.FieldScopes,
		"The key cannot be updated with the scopes that it has in the org, since none of its products would offer them. "+
			"Without them it would get every scope of its products: pass --prune and --on-conflict overwrite if that is right.")
	holdWouldStopOthers = newProblem(reason.HoldsOtherKeys, result.FieldStatus,
		"This org approves a revoked key whenever it is updated, so the app must be revoked meanwhile, "+
			"which would stop keys that the source lacks, or has as invalid or expired. Move the key to an app of its own.")
)

// Why a key is not deleted to be replaced.
var replacementsStopped = newProblem(reason.Refused, "key",
	"Apigee has refused the replacement of other keys, so this one was left as it is. Mend the cause that they name, then run resume.")

func tooManyAttributes(count int) *sources.Problem {
	return newProblem(reason.TooLarge, "attributes", fmt.Sprintf(
		"With those that only the org has, the key would have %d attributes, and Apigee allows %d, so it is not replaced. "+
			"Remove some in the source or in Apigee.", count, limits.Attributes))
}

// What becomes of work under way on a key or app that the selected source no longer lists there.
var (
	unlistedWorkIsEnded = newProblem(reason.LeftSource, "",
		"The selected source no longer lists this here. The job only ends the work that an earlier run had begun on it.")
	unlistedAndOnHold = newProblem(reason.OnHold, result.FieldStatus,
		"This is on hold and does not work. It is left out, has moved, or may be in an invalid row, so the source may have revoked it. "+
			"Run apply with a source and selection that have it, or run rollback.")
	unlistedAndHalfReplaced = newProblem(reason.OnHold, "key",
		"This key was deleted to be replaced and is down, and the selected source no longer has it. "+
			"Put its row back, as revoked if it is meant to be gone, and run resume.")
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

func extraScopes(names []string, sourceHasNone bool) sources.Problem {
	if !sourceHasNone {
		return extraAccess(result.FieldScopes, names)
	}
	return *newProblem(reason.ExtraAccess, result.FieldScopes, fmt.Sprintf(
		"In the org this key has scopes, and in the source none: %s. Without them it would get every scope of its products, "+
			"so removing them takes --prune and --on-conflict overwrite.", strings.Join(names, ", ")))
}

func amend(problem *sources.Problem, sentence string) *sources.Problem {
	return newProblem(problem.Reason, problem.Field, problem.Message+" "+sentence)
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
