package audit

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/sheet"
)

// The formats of an exported audit log.
const (
	FormatCSV   = "csv"
	FormatJSONL = "jsonl"
)

// FileFormat is the format of an exported log.
type FileFormat struct {
	Format string `json:"-" form:"format" doc:"csv, the default, or jsonl for JSON Lines."`
}

// Named is what a download in this format is called.
func (f FileFormat) Named(name string) string {
	if f.Format == FormatJSONL {
		return name + ".jsonl"
	}
	return name + ".csv"
}

// AuditExport asks for the matching entries as a file.
type AuditExport struct {
	AuditFilter
	FileFormat
}

// FileName is what a download is called.
func (e AuditExport) FileName() string { return e.Named("audit") }

var auditColumns = []string{"id", "created_at", "source", "actor_id", "actor_label", "via_id", "via_label", "action",
	"target_type", "target_id", "target_label", "domain", "metadata", "ip", "user_agent", "hash", "tenant"}

// activityColumns stop short of what a tenant is never shown.
var activityColumns = auditColumns[:slices.Index(auditColumns, "ip")]

// ExportAudit streams entries, oldest first, in constant memory.
func (s *Service) ExportAudit(ctx context.Context, actor domain.Actor, in AuditExport, w io.Writer) error {
	return s.export(ctx, actor, s.readingAll(gate.Can(domain.AuditExport), in.AuditFilter), in.Format, auditColumns, w)
}

func (s *Service) export(
	ctx context.Context, actor domain.Actor, r reading, format string, columns []string, w io.Writer,
) error {
	if err := s.gate.Decide(actor, r.need, nil); err != nil {
		return err
	}
	var write func(*domain.AuditEntry) error
	var flush func() error
	switch format {
	case "", FormatCSV:
		out := sheet.NewWriter(w, columns)
		write, flush = func(e *domain.AuditEntry) error {
			return out.Write([]string{strconv.FormatInt(e.ID, 10), e.CreatedAt.UTC().Format(time.RFC3339Nano), e.Source,
				e.ActorID, e.ActorLabel, e.ViaID, e.ViaLabel, e.Action, e.TargetType, e.TargetID, e.TargetLabel, e.Domain,
				string(e.Metadata), e.IP, e.UserAgent, e.Hash, e.Tenant}[:len(columns)])
		}, out.Flush
	case FormatJSONL:
		out := bufio.NewWriterSize(w, 32<<10)
		write, flush = func(e *domain.AuditEntry) error { return writeEntryLine(out, e) }, out.Flush
	default:
		return domain.Invalid("format", "must be %s or %s", FormatCSV, FormatJSONL)
	}
	if _, err := s.eachEntry(ctx, actor, r, write); err != nil {
		return err
	}
	return flush()
}

// entryLine is an entry with all that it takes to verify it.
type entryLine struct {
	domain.AuditEntry
	Salts   []byte `json:"salts,omitempty"`
	Digests []byte `json:"digests,omitempty"`
}

// writeEntryLine puts the metadata in byte for byte as it was hashed, which the JSON encoder would not.
func writeEntryLine(w io.Writer, e *domain.AuditEntry) error {
	e.CreatedAt = e.CreatedAt.UTC()
	rest, err := json.Marshal(struct {
		entryLine
		Metadata json.RawMessage `json:"metadata,omitempty"`
	}{entryLine: entryLine{*e, e.Salts, e.Digests}})
	if err == nil {
		_, err = fmt.Fprintf(w, "%s,\"metadata\":%s}\n", rest[:len(rest)-1], e.Metadata)
	}
	return err
}

// VerifyAuditFile is VerifyAudit for a JSON Lines export of the whole log. It needs no database.
func VerifyAuditFile(r io.Reader, in AuditCheck) (AuditVerified, error) {
	chain, err := in.Chain()
	// Keys are read in exact case and only once, so that a line cannot verify as one thing and read as another.
	lines := jsontext.NewDecoder(r)
	for line := 1; err == nil; line++ {
		var entry entryLine
		if err = jsonv2.UnmarshalDecode(lines, &entry); errors.Is(err, io.EOF) {
			head, err := chain.End(1)
			return AuditVerified{head.ID, chain.Erased, head.String()}, err
		} else if err != nil {
			return AuditVerified{}, domain.Invalid("file", "line %d is not an audit entry in JSON: %v", line, err)
		}
		entry.AuditEntry.Salts, entry.AuditEntry.Digests = entry.Salts, entry.Digests
		err = chain.Add(&entry.AuditEntry)
	}
	return AuditVerified{}, err
}
