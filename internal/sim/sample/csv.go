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

// A row holds a key's cells by column.
type row map[string]string

// CSV writes the owners' keys in the native format, shuffled, with capitals in some e-mails.
func CSV(owners []sim.Owner) string {
	var rows []row
	for _, owner := range owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				rows = append(rows, newRow(owner, app, key))
			}
		}
	}
	for i := 0; i < len(rows); i += 3 {
		rows[i]["developer"] = strings.ToUpper(rows[i]["developer"])
	}

	random := rand.New(rand.NewPCG(1, 2))
	random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return encodeRows(rows)
}

func encodeRows(rows []row) string {
	columns := row{}
	for _, cells := range rows {
		maps.Copy(columns, cells)
	}
	header := slices.Sorted(maps.Keys(columns))

	var out strings.Builder
	writer := csv.NewWriter(&out)
	_ = writer.Write(header) // a strings.Builder takes every write
	for _, cells := range rows {
		line := make([]string, len(header))
		for i, column := range header {
			line[i] = cells[column]
		}
		_ = writer.Write(line)
	}
	writer.Flush()
	return out.String()
}

func newRow(owner sim.Owner, app sim.App, key sim.Key) row {
	cells := row{
		"developer":    owner.Name,
		"first_name":   owner.Person.FirstName,
		"last_name":    owner.Person.LastName,
		"user_name":    owner.Person.UserName,
		"owner_status": string(owner.Status),
		"app":          app.Name,
		"app_status":   string(app.Status),
		"callback_url": app.CallbackURL,
		"key":          key.Key,
		"secret":       key.Secret,
		"status":       string(key.Status),
		"products":     productsCell(key.Products),
		"scopes":       strings.Join(key.Scopes, ";"),
	}
	if owner.Kind == sim.AppGroup {
		cells["developer"] = ""
		cells["appgroup"] = owner.Name
	}
	if !key.ExpiresAt.IsZero() {
		cells["expires_at"] = key.ExpiresAt.Format(time.RFC3339)
	}
	cells.addAttributes("owner_attr.", owner.Attributes)
	cells.addAttributes("app_attr.", app.Attributes)
	cells.addAttributes("attr.", key.Attributes)
	return cells
}

func (r row) addAttributes(prefix string, attributes map[string]string) {
	for name, value := range attributes {
		r[prefix+name] = value
	}
}

func productsCell(grants []sim.Grant) string {
	var products []string
	for _, grant := range grants {
		if isApproved(grant) {
			products = append(products, grant.Product)
		} else {
			products = append(products, grant.Product+":"+string(grant.Status))
		}
	}
	return strings.Join(products, ";")
}
