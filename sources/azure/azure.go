// Package azure reads the subscriptions of Azure API Management, and gives a
// sources.Record for each of their keys. [New] reads a service through Resource
// Manager. Saved lists of subscriptions are read through sources/file.
package azure

import "github.com/keyhaul/keyhaul/sources"

// Config names a service and how to reach it.
type Config struct {
	sources.Connection
	// ResourceID is /subscriptions/ID/resourceGroups/GROUP/providers/Microsoft.ApiManagement/service/NAME.
	ResourceID string
	// Endpoint replaces https://management.azure.com.
	Endpoint string
	// Token is a bearer token for Resource Manager. Without one, the Azure
	// SDK's default chain is used: the environment, a managed identity or the az CLI.
	Token sources.Secret
}

// New returns a source that reads the service. It makes no call.
func New(cfg Config) sources.Source { return liveSource{cfg} }
