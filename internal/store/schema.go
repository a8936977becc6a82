package store

import (
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/migrations"
)

//go:embed schema.sql
var schemaQuery string

// schemaObject is a table, view, type or function, or a part of one, such as a column, a trigger or a grant.
type schemaObject struct {
	// Name is such as "table users" or "column email". Overloaded functions share one.
	Name string
	// PartOf is the name of what it belongs to, or empty.
	PartOf     string
	Definition string
	// Fault is "disabled" or "invalid" for an object that is there and does not work.
	Fault string
}

// title is such as "table users" or "column email on users".
func (o schemaObject) title() string {
	if _, whole, isPart := strings.Cut(o.PartOf, " "); isPart {
		return o.Name + " on " + whole
	}
	return o.Name
}

// schemaObjects reads them under settings with which every database words them alike.
func (q DoctorReads) schemaObjects() ([]schemaObject, error) {
	err := q.exec(`SAVEPOINT settings; SET LOCAL search_path = ''; SET LOCAL timezone = 'UTC'; SET LOCAL datestyle = ISO`)
	if err != nil {
		return nil, err
	}
	objects, err := all[schemaObject](q, schemaQuery)
	if err != nil {
		return nil, err
	}
	return objects, q.exec(`ROLLBACK TO SAVEPOINT settings`)
}

// SchemaDump describes this database's schema as migrations.Dump does after its first line.
func (q DoctorReads) SchemaDump() (string, error) {
	objects, err := q.schemaObjects()
	var dump strings.Builder
	for _, object := range objects {
		start := "    "
		if object.PartOf == "" {
			start = "\n"
		}
		dump.WriteString(start + strings.TrimSuffix(object.Name+": "+object.Definition, ": ") + "\n")
	}
	return dump.String(), err
}

// SchemaFaults finds what the dump has and is now gone, changed or out of order. What an application has added is no
// fault.
func (q DoctorReads) SchemaFaults() (faults []string, err error) {
	objects, err := q.schemaObjects()
	if err != nil {
		return nil, err
	}
	titled := map[string][]schemaObject{}
	for _, object := range objects {
		titled[object.title()] = append(titled[object.title()], object)
	}
	for _, paragraph := range strings.Split(strings.TrimSpace(migrations.Dump), "\n\n")[1:] {
		var whole string
		for line := range strings.SplitSeq(paragraph, "\n    ") {
			name, definition, _ := strings.Cut(line, ": ")
			title := schemaObject{Name: name, PartOf: whole}.title()
			found := titled[title]
			same := slices.IndexFunc(found, func(object schemaObject) bool { return object.Definition == definition })
			switch {
			case whole != "" && titled[whole] == nil: // One line about the whole says enough.
			case found == nil:
				faults = append(faults, title+" is missing")
			case same < 0:
				faults = append(faults, fmt.Sprintf("%s is `%s`, but should be `%s`", title, found[0].Definition, definition))
			case found[same].Fault != "":
				faults = append(faults, title+" is "+found[same].Fault)
			}
			whole = cmp.Or(whole, name)
		}
	}
	return faults, nil
}
