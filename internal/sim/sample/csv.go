package sample

import (
	"encoding/csv"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// CSV writes the owners' keys in the native format, shuffled, with capitals in some e-mails.
func CSV(owners []sim.Owner) string {
	var rows []map[string]string
	columns := map[string]bool{}
	for _, owner := range owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				row := cells(owner, app, key)
				if len(rows)%3 == 0 {
					row["developer"] = strings.ToUpper(row["developer"])
				}
				for column := range row {
					columns[column] = true
				}
				rows = append(rows, row)
			}
		}
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })

	var out strings.Builder
	writer, header := csv.NewWriter(&out), slices.Sorted(maps.Keys(columns))
	// A strings.Builder takes every write.
	_ = writer.Write(header)
	for _, row := range rows {
		line := make([]string, len(header))
		for i, column := range header {
			line[i] = row[column]
		}
		_ = writer.Write(line)
	}
	writer.Flush()
	return out.String()
}

func cells(owner sim.Owner, app sim.App, key sim.Key) map[string]string {
	var products []string
	for _, grant := range key.Products {
		products = append(products, strings.TrimSuffix(strings.TrimSuffix(grant.Product+":"+string(grant.Status), ":approved"), ":"))
	}
	row := map[string]string{
		"developer": owner.Name, "first_name": owner.Person.FirstName, "last_name": owner.Person.LastName, "user_name": owner.Person.UserName,
		"owner_status": string(owner.Status), "app": app.Name, "app_status": string(app.Status), "callback_url": app.CallbackURL,
		"key": key.Key, "secret": key.Secret, "status": string(key.Status),
		"products": strings.Join(products, ";"), "scopes": strings.Join(key.Scopes, ";"),
	}
	if owner.Kind == sim.AppGroup {
		row["developer"], row["appgroup"] = "", owner.Name
	}
	if !key.ExpiresAt.IsZero() {
		row["expires_at"] = key.ExpiresAt.Format(time.RFC3339)
	}
	for prefix, attributes := range map[string]map[string]string{"attr.": key.Attributes, "app_attr.": app.Attributes, "owner_attr.": owner.Attributes} {
		for name, value := range attributes {
			row[prefix+name] = value
		}
	}
	return row
}

// Access lists what the owners' keys open now.
func Access(owners []sim.Owner) map[sim.Access]bool {
	open := map[sim.Access]bool{}
	for _, owner := range owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				live := owner.Status != sim.Inactive && app.Status != sim.Revoked && key.Status != sim.Revoked &&
					(key.ExpiresAt.IsZero() || key.ExpiresAt.After(time.Now()))
				for _, grant := range key.Products {
					if live && (grant.Status == sim.Approved || grant.Status == "") {
						open[sim.Access{Key: key.Key, Product: grant.Product}] = true
					}
				}
			}
		}
	}
	return open
}
