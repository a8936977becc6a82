package console

import (
	"compress/gzip"
	"encoding/base64"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/imports"
	"github.com/rolecall/rolecall/web/operate"
	"github.com/rolecall/rolecall/web/ui"
)

const maxImport = 16 << 20

func importRoutes() []Route {
	admin := neededBy(useCases.Imports.Import)
	return slices.Concat(
		upTo(maxImport, form(operate.ImportPath, admin, showUpload, previewUpload)),
		upTo(2*maxImport, post(operate.ImportPath+"/confirm", admin, showImportAgain, confirmImport)),
		download(operate.ImportPath+"/export/:kind", admin, func(r *request) error {
			in := imports.Export{Kind: r.param("kind")}
			if within, isGiven := r.c.GetQuery("within"); isGiven {
				in.Within = domain.Some(within)
			}
			return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
				return r.service.Imports.Export(r.ctx, r.actor, in, w)
			})
		}),
	)
}

func showUpload(r *request) error { return r.renderUpload(imports.ImportResult{}, nil) }

func (r *request) renderUpload(result imports.ImportResult, problems []domain.Problem) error {
	kinds := slices.DeleteFunc(imports.FileKinds(), func(kind imports.FileKind) bool {
		return r.policy.Kind(kind.DomainKind) == nil
	})
	kinds = append(kinds, imports.FileKind{Name: imports.All})
	if r.form.Get("kind") == "" {
		r.form.Values.Set("kind", kinds[0].Name)
	}
	if len(problems) > 0 {
		r.form.Problem = ""
	}
	return r.render("Import", operate.UploadPage(operate.Upload{Form: r.form, Policy: r.policy, Kinds: kinds,
		Issuers:  r.service.Accounts.Issuers(),
		FileName: r.form.Get("name"), Problems: problems, Warnings: result.Warnings, Limit: maxImport >> 20}))
}

func readImport(r io.Reader) (string, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxImport+1))
	if len(text) > maxImport {
		return "", domain.Invalid("file", "must be at most %d MiB", maxImport>>20)
	}
	return string(text), err
}

// pack makes a file fit a hidden field. The preview carries it, so that any instance can take the confirmation.
func pack(csv string) (string, error) {
	var text strings.Builder
	encoder := base64.NewEncoder(base64.RawURLEncoding, &text)
	zip := gzip.NewWriter(encoder)
	_, err := io.WriteString(zip, csv)
	err = errors.Join(err, zip.Close(), encoder.Close())
	return text.String(), err
}

func unpack(packed string) (csv string, err error) {
	zip, err := gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(packed)))
	if err == nil {
		csv, err = readImport(zip)
	}
	if err != nil {
		return "", domain.Invalid("file", "the file did not come back whole. Upload it again")
	}
	return csv, nil
}

func previewUpload(r *request) error {
	file, header, err := r.file("file")
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // It was only read.
	csv, err := readImport(file)
	if err != nil {
		return err
	}
	packed, err := pack(csv)
	if err != nil {
		return err
	}
	r.form.Values.Set("name", domain.Clip(header.Filename, domain.MaxName))
	r.form.Values.Set("packed", packed)
	return r.previewImport(csv)
}

// importOf answers for what the first preview showed, also when it is drawn again.
func (r *request) importOf(csv string) imports.Import {
	in := imports.Import{
		Kind: r.form.Get("kind"), Issuer: r.form.Get("issuer"), Encoding: r.form.Get("encoding"), CSV: csv,
		Columns: map[string]string{}, Previewed: r.previewed(),
	}
	for name := range r.form.Values {
		if heading, isColumn := strings.CutPrefix(name, operate.ColumnField); !isColumn || r.form.Get(name) == "" {
			continue
		} else if r.form.Get(name) == operate.IgnoreColumn {
			in.IgnoreColumns = append(in.IgnoreColumns, heading)
		} else {
			in.Columns[heading] = r.form.Get(name)
		}
	}
	if checkedAt, err := strconv.ParseInt(r.form.Get("checked_at"), 10, 64); err == nil {
		in.CheckedAt = &checkedAt
	}
	return in
}

// previewImport makes a dry run, and shows either what it would change or what is wrong with the file.
func (r *request) previewImport(csv string) error {
	in := r.importOf(csv)
	in.DryRun, in.ExpectedEffects = true, ""
	result, err := r.service.Imports.Import(r.ctx, r.actor, in)
	if len(result.Doubts) > 0 {
		return r.render("Import", operate.ColumnsPage(r.form, result.Doubts))
	} else if err != nil {
		if !r.keepInForm(err) {
			return err
		}
		return r.renderUpload(result, domain.AsError(err).Problems)
	}
	r.form.Values.Set("checked_at", strconv.FormatInt(result.CheckedAt, 10))
	r.form.Values.Set(sealField, r.digestOf(nil)+result.Effects.Seal)
	ask, err := r.askReauth()
	if err != nil {
		return err
	}
	return r.render("Import preview", operate.PreviewPage(r.policy, r.form, result, ask))
}

// showImportAgain follows the answers about columns, or a confirmation that was refused, as for a wrong password.
func showImportAgain(r *request) error {
	csv, err := unpack(r.form.Get("packed"))
	if err != nil && r.keepInForm(err) {
		return showUpload(r)
	}
	return r.previewImport(csv)
}

func confirmImport(r *request) error {
	csv, err := unpack(r.form.Get("packed"))
	if err != nil {
		return err
	}
	in := r.importOf(csv)
	if in.Confirmed, err = r.confirm(domain.ActionImport); err != nil {
		return err
	}
	result, err := r.service.Imports.Import(r.ctx, r.actor, in)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(operate.ImportPath, "Imported %s: %s created, %s updated, %s unchanged.",
		ui.Isolate(r.form.Get("name")), ui.Number(result.Created), ui.Number(result.Updated), ui.Number(result.Unchanged))
}
