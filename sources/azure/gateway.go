package azure

import (
	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources"
)

// Gateway describes Azure API Management to the keyhaul command. Other programs use [New] and sources/file.
var Gateway = gateway.Gateway{
	Format: fileFormat,
	Live:   []gateway.Live{{Prefix: "azure", AddressHelp: "RESOURCE_ID", New: fromSettings}},
}

func fromSettings(s gateway.Settings) (sources.Source, error) {
	return New(Config{Connection: s.Connection, ResourceID: s.Address, Endpoint: s.Endpoint, Token: s.Token}), nil
}
