package console

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/edge"
	"github.com/rolecall/rolecall/internal/service/policies"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/policypages"
	"github.com/rolecall/rolecall/web/ui"
)

func policyRoutes() []Route {
	viewer, manager := neededBy(useCases.Policies.GetPolicy), neededBy(useCases.Policies.ApplyPolicy)
	return slices.Concat(
		page(policypages.Path, viewer, showMatrix),
		post(policypages.Path, manager, showMatrix, applyMatrix),
		page(policypages.FilePath, viewer, showPolicyFile),
		// Form encoding can make a file three times as long.
		upTo(4*domain.MaxPolicy, post(policypages.FilePath, manager, showPolicyFile, func(r *request) error {
			return r.applyDraft(r.postedFile())
		})),
		page(policypages.HistoryPath, viewer, showPolicyHistory),
		page(policypages.HistoryPath+"/:version", viewer, showPolicyVersion),
		form(policypages.HistoryPath+"/:version/rollback", manager, showRollback, rollBack),
		action(policypages.Path+"/reload", manager, reloadPolicy),
		form(policypages.DiscardPath, manager, showDiscard, discardEdits),
		form(policypages.RenamePath, manager, showRenameRole, draftRename),
		form(policypages.StructurePath, manager, showStructure, draftStructure),
		form(policypages.ConditionsPath, manager, showConditions, draftConditions),
		download(policypages.Path+"/export", viewer, exportPolicy),
	)
}

func (r *request) policyFrame() (*policypages.Frame, error) {
	current, err := r.service.Policies.GetPolicy(r.ctx, r.actor, usecase.None{})
	r.setInitial("base_version", strconv.FormatInt(current.Version, 10))
	return &policypages.Frame{CurrentPolicy: current, URL: r.url, MayManage: r.mayChangePolicy(),
		MayExportGrants: r.may(domain.UsersView, domain.AccessCheck)}, err
}

// mayChangePolicy is false for an impersonator, who cannot re-authenticate.
func (r *request) mayChangePolicy() bool { return r.may(domain.PolicyManage) && !r.actor.IsBorrowed() }

// baseVersion is the version that the form was drawn from. Without one it is 0, which is never in force.
func (r *request) baseVersion() *int64 {
	version, _ := strconv.ParseInt(r.form.Get("base_version"), 10, 64)
	return &version
}

func digestOf(source string) string { return fmt.Sprintf("%x", domain.DigestOf(source)) }

// draft describes the outcome of a dry run. It returns an error only if that is not the draft's fault.
func (r *request) draft(change policies.PolicyChange, err error) (*policypages.Draft, error) {
	d := &policypages.Draft{Form: r.form, Change: &change}
	if err != nil {
		d.Change, d.Refusal = nil, domain.AsError(err)
		if !slices.Contains([]domain.Code{domain.CodeValidation, domain.CodeConflict, domain.CodeAuthorization},
			d.Refusal.Code) || r.redirectFor(d.Refusal) != "" {
			return nil, err
		}
		// If applying was refused as well, it was for this reason.
		d.Form.Problem = ""
	}
	if !r.mayChangePolicy() {
		return d, nil
	}
	d.Ask, err = r.askReauth()
	return d, err
}

// preview makes a dry run of the file that was posted. There is none to make for a GET.
func (r *request) preview(source string, err error) (*policypages.Draft, error) {
	var change policies.PolicyChange
	if err == nil && r.c.Request.Method == http.MethodPost {
		change, err = r.service.Policies.ApplyPolicy(r.ctx, r.actor, policies.NewPolicy{YAML: source,
			ChangeOptions: policies.ChangeOptions{BaseVersion: r.baseVersion(), DryRun: true}})
	}
	d, err := r.draft(change, err)
	if err == nil {
		d.Seal = digestOf(source)
	}
	return d, err
}

var errNotPreviewed = domain.Conflict("not_previewed",
	"Nothing was applied, because this differs from what you previewed. Check its impact, then apply it.")

func (r *request) changeOptions() (policies.ChangeOptions, error) {
	confirmed, err := r.confirm(domain.ActionChangePolicy)
	return policies.ChangeOptions{BaseVersion: r.baseVersion(), Note: r.form.Get("note"), Confirmed: confirmed}, err
}

func (r *request) applyDraft(source string) error {
	if r.form.Get("seal") != digestOf(source) {
		return errNotPreviewed
	}
	options, err := r.changeOptions()
	if err != nil {
		return err
	}
	change, err := r.service.Policies.ApplyPolicy(r.ctx, r.actor, policies.NewPolicy{YAML: source, ChangeOptions: options})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(r.url.RequestURI(), "Version %d is in force on every instance.", change.Version)
}

// editedFile is the policy file with the cells of a posted matrix.
func (r *request) editedFile(f *policypages.Frame, m *policypages.Matrix) (string, error) {
	if *r.baseVersion() != f.Version {
		// The cells are those of another version. The service says so, whatever the file.
		return f.YAML, nil
	}
	edited, err := m.Edited(f.Policy, r.form.Values)
	if err != nil {
		return "", err
	}
	return edited.Source, nil
}

func (r *request) matrix() (*policypages.Frame, *policypages.Matrix, error) {
	f, err := r.policyFrame()
	if err != nil {
		return nil, nil, err
	}
	m, err := policypages.NewMatrix(f.Policy, r.url.Query())
	return f, &m, err
}

func showMatrix(r *request) error {
	f, m, err := r.matrix()
	if err != nil {
		return err
	}
	d, err := r.preview(r.editedFile(f, m))
	if err != nil {
		return err
	}
	return r.render("Policy", policypages.MatrixPage(f, m, d))
}

func applyMatrix(r *request) error {
	f, m, err := r.matrix()
	if err != nil {
		return err
	}
	source, err := r.editedFile(f, m)
	if err != nil {
		return err
	}
	return r.applyDraft(source)
}

func (r *request) postedFile() string { return browserLineEnds.Replace(r.form.Get("yaml")) }

func showPolicyFile(r *request) error {
	f, err := r.policyFrame()
	if err != nil {
		return err
	}
	r.setInitial("yaml", f.YAML)
	d, err := r.preview(r.postedFile(), nil)
	if err != nil {
		return err
	}
	d.Source = r.postedFile()
	return r.render("Policy file", policypages.FilePage(f, d))
}

func showPolicyHistory(r *request) error {
	f, err := r.policyFrame()
	if err != nil {
		return err
	}
	versions, err := r.service.Policies.PolicyHistory(r.ctx, r.actor, domain.Paging{Cursor: r.query("cursor")})
	if err != nil {
		return err
	}
	return r.render("Policy history", policypages.HistoryPage(f, versions))
}

// version is the one in the path, or 0, which does not exist.
func (r *request) version() int64 {
	version, _ := strconv.ParseInt(r.param("version"), 10, 64)
	return version
}

func showPolicyVersion(r *request) error {
	f, err := r.policyFrame()
	if err != nil {
		return err
	}
	past, err := r.service.Policies.GetPolicyVersion(r.ctx, r.actor, policies.ByVersion{Version: r.version()})
	if err != nil {
		return err
	}
	return r.render("Policy version", policypages.VersionPage(f, past))
}

func showRollback(r *request) error {
	d, err := r.draft(r.service.Policies.RollbackPolicy(r.ctx, r.actor, policies.Rollback{
		Version: r.version(), ChangeOptions: policies.ChangeOptions{DryRun: true},
	}))
	if err != nil {
		return err
	}
	return r.render("Roll back", policypages.RollbackPage(r.version(), d))
}

func rollBack(r *request) error {
	options, err := r.changeOptions()
	if err != nil {
		return err
	}
	change, err := r.service.Policies.RollbackPolicy(r.ctx, r.actor, policies.Rollback{
		Version: r.version(), ChangeOptions: options,
	})
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(policypages.HistoryPath, "The file of version %d is in force again, as version %d.",
		r.version(), change.Version)
}

func reloadPolicy(r *request) error {
	change, err := r.service.Policies.ReloadPolicy(r.ctx, r.actor, usecase.None{})
	switch {
	case err != nil && len(domain.AsError(err).Problems) > 0:
		f, frameErr := r.policyFrame()
		if r.status = http.StatusBadRequest; frameErr != nil {
			return frameErr
		}
		return r.render("Policy", policypages.RefusedReloadPage(f, domain.AsError(err)))
	case err != nil:
		return err
	case !change.Changed:
		return r.redirectWithSuccess(policypages.Path, "The p rows match version %d, so nothing changed.", change.Version)
	}
	return r.redirectWithSuccess(policypages.VersionPath(change.Version), "The edited rows are in force, as version %d.",
		change.Version)
}

func showDiscard(r *request) error {
	if _, err := r.policyFrame(); err != nil {
		return err
	}
	return r.renderFormWithReauth(ui.FormPageProps{Title: "Discard the edited rows", Cancel: policypages.Path,
		Lead:   "The p rows of casbin_rule go back to the policy in force. Nobody's access changes.",
		Submit: ui.Action{Label: "Discard", Kind: ui.Destructive}}, ui.Hidden("base_version", r.form.Get("base_version")))
}

func discardEdits(r *request) error {
	options, err := r.changeOptions()
	if err == nil {
		_, err = r.service.Policies.RollbackPolicy(r.ctx, r.actor,
			policies.Rollback{Version: *r.baseVersion(), ChangeOptions: options})
	}
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(policypages.Path, "The edits are discarded.")
}

func exportPolicy(r *request) error {
	in := policies.PolicyExport{Format: r.query("format")}
	return edge.Download(r.c, in.FileName(), func(w io.Writer) error {
		return r.service.Policies.ExportPolicy(r.ctx, r.actor, in, w)
	})
}
