// Package openroutes lets a reader and a Mapping agree on one warning: that a key loses the routes
// which its gateway opens to every key. The Mapping drops it once it has given the key a product for them.
package openroutes

// Field marks that warning.
const Field = "open_routes"
