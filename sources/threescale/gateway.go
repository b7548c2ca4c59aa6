package threescale

import (
	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources"
)

// Gateway describes 3scale to the keyhaul command. Other programs use [New] and sources/file.
var Gateway = gateway.Gateway{
	Format: fileFormat,
	Live:   []gateway.Live{{Prefix: "3scale", AddressHelp: "URL", New: fromSettings}},
}

func fromSettings(s gateway.Settings) (sources.Source, error) {
	return New(Config{Connection: s.Connection, URL: s.Address, Token: s.Token}), nil
}
