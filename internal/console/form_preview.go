package console

import (
	"context"
	"io"
	"net/url"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// sealField carries the seal of the effects that a form shows, after a digest of the fields that they were shown for.
const sealField = "effects"

// unseenEffects is no seal. It stands in for one where a change is never made without its preview.
const unseenEffects = "unseen"

// showPreview draws what a change would do, or why it would be refused. Inputs are the fields that decide that, and
// more is what else there is to say. It returns an error only if that is not the form's fault.
func (r *request) showPreview(
	e domain.Effects, err error, inputs []string, more ...templ.Component,
) (templ.Component, error) {
	switch {
	case domain.HasCode(err, domain.CodeInternal) || domain.HasCode(err, domain.CodeUnavailable):
		return nil, err
	case err == nil:
		return previewRegion(append(more, ui.Hidden(sealField, r.digestOf(inputs)+e.Seal), r.effects(e))...), nil
	case r.errorSentence(domain.AsError(err)) == r.form.Problem:
		return previewRegion(), nil
	}
	return previewRegion(ui.Notice(ui.Warning, r.errorSentence(domain.AsError(err)))), nil
}

// effects are in a tenant's words, except on the pages of the platform's staff.
func (r *request) effects(e domain.Effects) templ.Component {
	if !r.isStaffPage() {
		return view.PlainEffects(r.policy, e)
	}
	return view.Effects(r.policy, e)
}

// previewEdit is showPreview for a change to a domain or a grant.
func (r *request) previewEdit(edit domains.Edit, inputs ...string) (templ.Component, error) {
	preview, err := r.service.Domains.Preview(r.ctx, r.actor, edit)
	return r.showPreview(preview.Effects, err, inputs)
}

// previewRegion is the part of a live form that is drawn again with each choice.
func previewRegion(parts ...templ.Component) templ.Component {
	return templ.ComponentFunc(func(ctx context.Context, w io.Writer) error {
		return ui.Region("preview").Render(templ.WithChildren(ctx, templ.Join(parts...)), w)
	})
}

// previewed is the seal of the effects that the sender saw, if those were of the inputs as they now stand.
func (r *request) previewed(inputs ...string) (seen domain.Previewed) {
	if seal, matches := strings.CutPrefix(r.form.Get(sealField), r.digestOf(inputs)); matches {
		seen.ExpectedEffects = seal
	}
	return seen
}

func (r *request) digestOf(inputs []string) string {
	values := url.Values{}
	for _, name := range inputs {
		values[name] = r.form.Values[name]
	}
	return digestOf(values.Encode())
}
