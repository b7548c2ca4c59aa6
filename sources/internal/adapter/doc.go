// Package adapter holds what the gateways' packages share on the way from a
// vendor's data to sources.Record values:
//
//   - problems and warnings: [Problem], [Warn], [WarnCount]
//   - telling keys from placeholders, and keeping them out of labels: [CheckKey], [Secrets]
//   - reading states: [FoldState]
//   - settling names that repeat: [Names]
//   - API replies that were saved as files: [ItemShape], [Pages], [Companions]
//   - calls that a gateway does not have: [NotOffered]
package adapter
