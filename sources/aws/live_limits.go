package aws

import (
	"maps"
	"slices"
	"strings"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

func hasLimits(usagePlan types.UsagePlan) bool {
	throttlesMethods := func(stage types.ApiStage) bool { return len(stage.Throttle) > 0 }
	return usagePlan.Quota != nil || usagePlan.Throttle != nil || slices.ContainsFunc(usagePlan.ApiStages, throttlesMethods)
}

// warnIfShut names a usage plan that stops calls which its product may let through.
func warnIfShut(usagePlan types.UsagePlan, product string, sink sources.Sink) {
	if cause := whyShut(usagePlan); cause != "" {
		adapter.WarnSource(sink, reason.DoubtfulSource, "products",
			"The usage plan %q %s, so it opens nothing in AWS, while a product of that name may. "+
				"To drop it, pass --map-product '%[1]s=', and no --product, which would take its place.", product, cause)
		return
	}
	if methods := shutMethods(usagePlan); len(methods) > 0 {
		adapter.WarnSource(sink, reason.NotCarried, "products",
			"The usage plan %q has a throttle of 0 on %s. Leave that out of the API product.", product, strings.Join(methods, ", "))
	}
}

// whyShut says why no call passes a usage plan, or returns "".
func whyShut(usagePlan types.UsagePlan) string {
	switch {
	case len(usagePlan.ApiStages) == 0:
		return "covers no API stage"
	case usagePlan.Quota != nil && usagePlan.Quota.Limit == 0:
		return "has a quota of 0"
	case usagePlan.Throttle != nil && stopsAll(*usagePlan.Throttle):
		return "has a throttle of 0"
	}
	return ""
}

// shutMethods lists the methods that a usage plan stops, as "apiId/stage /path/METHOD".
func shutMethods(usagePlan types.UsagePlan) []string {
	var methods []string
	for _, stage := range usagePlan.ApiStages {
		for _, method := range slices.Sorted(maps.Keys(stage.Throttle)) {
			if stopsAll(stage.Throttle[method]) {
				methods = append(methods, sdk.ToString(stage.ApiId)+"/"+sdk.ToString(stage.Stage)+" "+method)
			}
		}
	}
	return methods
}

// stopsAll reports whether the throttle's bucket holds no call, or is never refilled.
func stopsAll(throttle types.ThrottleSettings) bool {
	return throttle.BurstLimit == 0 || throttle.RateLimit == 0
}
