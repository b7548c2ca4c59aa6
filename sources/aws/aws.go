// Package aws reads the API keys of AWS API Gateway, and gives a sources.Record
// for each. [New] reads one account and region through the management API. The
// output of get-api-keys and the CSV of import-api-keys are read through sources/file.
package aws

import "github.com/keyhaul/keyhaul/sources"

// Config names a region and how to reach it. Credentials come from the AWS
// SDK's usual chain: the environment, a profile, single sign-on or a role.
type Config struct {
	sources.Connection
	// Region is such as "eu-west-1". Empty takes the profile's or AWS_REGION.
	Region string
	// Endpoint replaces the region's address.
	Endpoint string
}

// New returns a source that reads the gateway. It makes no call.
func New(cfg Config) sources.Source { return liveSource{cfg} }
