// Package migrations embeds the numbered SQL files that are the only source of the schema.
// A released file is never edited.
package migrations

import "embed"

// Files holds the migrations. Each is sent whole, in a transaction of its own.
//
//go:embed *.sql
var Files embed.FS

// Manifest describes the schema that the migrations make: a line for each object, with a tab between its name and its
// definition. "make manifest" writes it from a newly migrated database.
//
//go:embed manifest.tsv
var Manifest string
