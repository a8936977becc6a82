package console

import (
	"cmp"
	"slices"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// parentsOffered is how many places the move form lists at once.
const parentsOffered = 18

// parentsFor offers one page of the places, among those that match what was typed, to which the caller may move a
// domain.
func (r *request) parentsFor(dom domainpages.Domain) (domainpages.Move, error) {
	found, err := r.service.Domains.FindParents(r.ctx, r.actor, domains.ParentSearch{Where: dom.Where,
		Query: r.form.Get("q"), Paging: domain.Paging{Limit: new(parentsOffered), Cursor: r.query("cursor")}})
	move := domainpages.Move{Domain: dom, Form: r.form, NextCursor: view.Cursor(found.Page), AreTooMany: found.AreTooMany}
	for _, parent := range found.Items {
		hint := view.Capital(r.policy.LabelOf(parent.Where().Kind))
		if parent.Location != "" {
			hint += " in " + view.Short(parent.Location)
		}
		move.Parents = append(move.Parents, ui.Option{Value: parent.Domain, Label: parent.Name, Hint: hint})
	}
	if len(dom.Above) > 0 && (dom.Provisions || r.may(dom.Kind().ToCreateAtTop)) {
		move.Parents = append(move.Parents, ui.Option{Value: domain.Platform.String(), Label: "The top",
			Hint: "It will not be inside anything."})
	}
	return move, err
}

func (k kindPages) moveOf(r *request) domains.PutDomain {
	in := domains.PutDomain{DomainRef: k.ref(r), ExpectedParent: r.shown("parent")}
	if in.Parent.Set = true; r.form.Get("parent") != domain.Platform.String() {
		in.Parent.Value = new(r.form.Get("parent"))
	}
	return in
}

func (k kindPages) showMove(r *request) error {
	dom, own, err := k.openTo(r, domain.ToShare)
	if err != nil {
		return err
	}
	props, err := r.parentsFor(dom)
	if err != nil {
		return err
	}
	if r.setInitial(ui.ShownPrefix+"parent", ""); dom.Parent().ID != "" {
		r.setInitial(ui.ShownPrefix+"parent", dom.Parent().String())
	}
	preview := previewRegion(ui.Hint("Choose, and see here who would gain and lose access."))
	if slices.ContainsFunc(props.Parents, func(o ui.Option) bool { return o.Value == r.form.Get("parent") }) {
		if preview, err = r.previewEdit(k.moveOf(r), "parent"); err != nil {
			return err
		}
	}
	return r.renderDomainForm(own, ui.FormPageProps{Title: "Move " + dom.Label(), Wide: true, Live: true,
		Lead: "Everything inside it goes along. Those who were added to it keep their roles, and " +
			"inherited access follows the new place.",
		Submit: ui.Action{Label: "Move"}, Cancel: k.back(r)}, domainpages.MoveFields(props), preview)
}

func (k kindPages) move(r *request) error {
	in := k.moveOf(r)
	in.ExpectedEffects = cmp.Or(r.previewed("parent").ExpectedEffects, unseenEffects)
	saved, err := k.put(r, domain.ToShare, in)
	if err != nil {
		return err
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "Moved %s.", view.Short(saved.Name))
}
