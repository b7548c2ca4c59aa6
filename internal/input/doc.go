// Package input is the one place that opens, unpacks and decodes files, and
// that holds them to the limits. A path or a stream goes in; rows of a table or
// JSON values come out, each with its line. File formats are built on it.
//
// # Formats
//
// A [Format] recognises its files and reads all of them in one call, so that it
// can join a file of keys with a file of owners:
//
//	var fileFormat = input.Format{Name: "kong", Detect: detect, Read: read}
//
//	func detect(f *input.File) bool {
//		return f.Shape().Has("_format_version") || f.Shape().Has("data[].key", "data[].consumer")
//	}
//
// # Files
//
// A [File] is a file on disk, standard input or a pipe. Each can be read any
// number of times, as UTF-8, whatever its packing and encoding. [File.Head],
// [File.Shape] and [File.Header] serve detection. [File.Sibling] opens a
// companion in the same folder. Tests make files with [Open] and [FromText].
//
// # JSON and YAML
//
// [File.JSON] streams the values at the given paths, through any number of
// documents in a row. [File.YAML] does the same for YAML, as if it were JSON
// with text for scalars, and [File.Walk] picks between the two.
//
//	err := f.Walk(func(v input.Value) error {
//		switch v.Path {
//		case "data[]": // one element, with v.Line
//			return v.Decode(&row)
//		default: // the rest of the document, such as "next", after its elements
//			return v.Decode(&page)
//		}
//	}, "data[]", input.Document)
//
// A path is names joined by dots, where "[]" is each element of an array and
// "*" is any name: "[]", "[][]", "applications[].application",
// "orgConfig.importKeys.*[]". Decode scalars into [Text], or into
// [sources.Secret], to keep a number's every character. To change the text
// before it is parsed, use [File.ReadAll] and [File.WithText].
//
// # Tables and words
//
// [File.Table] reads CSV of any dialect, and .xlsx. [Key] takes a key from a
// cell, [ParseStatus] reads a status as people type it, and [Dates] a date.
//
// # Errors
//
// No error of this package quotes its input, which may be a key. Errors of
// Value.Decode, ParseStatus and Dates concern one record and name no place, so
// that they fit into a [sources.Problem]. All others name the file.
package input
