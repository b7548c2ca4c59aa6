// Package all is the one list of the gateways that keyhaul reads. Each one's
// description goes in, and the command and the file source learn of them from here alone.
package all

import (
	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/aws"
	"github.com/keyhaul/keyhaul/sources/azure"
	"github.com/keyhaul/keyhaul/sources/kong"
	"github.com/keyhaul/keyhaul/sources/threescale"
)

// Gateways has a line for each. A new one goes last, so that it takes no file from another.
var Gateways = gateway.List{
	kong.Gateway,
	apigee.Gateway,
	aws.Gateway,
	azure.Gateway,
	threescale.Gateway,
}
