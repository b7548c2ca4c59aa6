package kong

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/input"
)

func (d *document) addService(row input.Value) error {
	type Service = serviceRow // a decoding error shows this name to the operator
	var fields struct {
		Service
		Routes  jsonList[json.RawMessage]
		Plugins jsonList[json.RawMessage]
	}
	if err := row.Decode(&fields); err != nil {
		return err
	}

	fields.Name = cmp.Or(fields.Name, fields.ID, d.placeName(row, len(d.services)))
	d.services = append(d.services, fields.Service)
	ref := reference{Name: fields.Name}
	for route := range nestedRows(row, fields.Routes) {
		if err := d.addRoute(route, ref); err != nil {
			return err
		}
	}
	return d.addNestedPlugins(nestedRows(row, fields.Plugins), pluginParent{service: ref})
}

func (d *document) addTopLevelRoute(row input.Value) error { return d.addRoute(row, reference{}) }

func (d *document) addRoute(row input.Value, service reference) error {
	type Route = routeRow // a decoding error shows this name to the operator
	var fields struct {
		Route
		Plugins jsonList[json.RawMessage]
	}
	if err := row.Decode(&fields); err != nil {
		return err
	}

	fields.Name = cmp.Or(fields.Name, fields.ID, d.placeName(row, len(d.routes)))
	fields.Service = cmp.Or(service, fields.Service)
	d.routes = append(d.routes, fields.Route)
	return d.addNestedPlugins(nestedRows(row, fields.Plugins), pluginParent{route: reference{Name: fields.Name}})
}

// placeName names a service or a route that has neither a name nor an id. Several may share a line.
func (d *document) placeName(row input.Value, index int) input.Text {
	return input.Text(fmt.Sprintf("%d (%s:%d)", index+1, d.file.Name, row.Line))
}
