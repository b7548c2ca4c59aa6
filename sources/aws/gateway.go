package aws

import (
	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources"
)

// Gateway describes AWS API Gateway to the keyhaul command. Other programs use [New] and sources/file.
var Gateway = gateway.Gateway{
	Format: fileFormat,
	// Many a table of keys has the columns Name and Key, as an import file does.
	Generic: true,
	Live:    []gateway.Live{{Prefix: "aws", AddressHelp: "REGION", New: fromSettings}},
}

func fromSettings(s gateway.Settings) (sources.Source, error) {
	return New(Config{Connection: s.Connection, Region: s.Address, Endpoint: s.Endpoint}), nil
}
