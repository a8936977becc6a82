package console

import (
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/agencies"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
)

func parseLimit(text string) (*int64, error) {
	if text = strings.TrimSpace(text); text == "" {
		return nil, nil
	}
	limit, err := strconv.ParseInt(text, 10, 64)
	if err != nil || limit < 0 {
		return nil, domain.Invalid("token_limit", "must be a whole number, 0 or more, or empty")
	}
	return &limit, nil
}

func (r *request) memberRef() agencies.MemberRef {
	return agencies.MemberRef{InAgency: r.inAgency(), ByID: usecase.ByID{ID: r.param("member")}}
}

func (r *request) openMember(permission string) (dom domainpages.Domain, member domain.Member, err error) {
	if dom, err = agencyPages.open(r, permission); err == nil {
		member, err = r.service.Agencies.GetMember(r.ctx, r.actor, r.memberRef())
	}
	return dom, member, err
}

func showEditMember(r *request) error {
	dom, member, err := r.openMember(domain.MembersEdit)
	if err != nil {
		return err
	}
	roles, err := r.rolesIn(dom)
	if err != nil {
		return err
	}
	r.setShownRow(dom, member.Role, member.End())
	if !r.form.Values.Has("token_limit") { // A row's form has no such field.
		limit := []string{agencies.LimitText(member.TokenLimit)}
		r.form.Values["token_limit"], r.form.Values[ui.ShownPrefix+"token_limit"] = limit, limit
	}
	endField, preview := r.endFieldFor(dom, roles, "Their membership ends with it. Empty means no end."), previewRegion()
	if in, err := r.memberEdit(); err == nil && member.Status == domain.MemberActive && (in.Role != nil || in.End.Set) {
		if preview, err = r.previewEdit(in.Of(member), "role", domainpages.EndName); err != nil {
			return err
		}
	}
	return r.renderForm(ui.FormPageProps{Title: "Edit " + domainpages.MemberName(member), Wide: true,
		Live: member.Status == domain.MemberActive, Submit: ui.Action{Label: "Save"}, Cancel: dom.Path(),
	}, domainpages.MemberFields(dom, r.form, dom.MemberRoles(roles, member)), endField, preview)
}

func (r *request) memberEdit() (in agencies.EditMember, err error) {
	in = agencies.EditMember{MemberRef: r.memberRef(), Previewed: r.previewed("role", domainpages.EndName)}
	in.Role, in.ExpectedRole = r.edited("role")
	if in.End, in.ExpectedEnd, err = r.editedEnd(); err != nil {
		return in, err
	}
	if limit, shown := r.edited("token_limit"); limit != nil {
		in.TokenLimit.Set, in.ExpectedTokenLimit.Set = true, shown != nil
		in.ExpectedTokenLimit.Value, _ = parseLimit(domain.OrZero(shown)) // The form wrote it.
		in.TokenLimit.Value, err = parseLimit(*limit)
	}
	return in, err
}

func editMember(r *request) error {
	dom, err := agencyPages.open(r, domain.MembersEdit)
	if err != nil {
		return err
	}
	in, err := r.memberEdit()
	if err != nil {
		return err
	}
	member, err := r.service.Agencies.EditMember(r.ctx, r.actor, in)
	if err != nil {
		return r.wordStaleRow(dom, err)
	}
	replaced := ""
	if in.Role != nil && in.ExpectedRole != nil {
		replaced = " They now have " + roleWords(dom, []string{member.Role}) + " in place of " +
			roleWords(dom, []string{*in.ExpectedRole}) + "."
	}
	return r.redirectWithSuccess(r.next(agencyPages.back(r)), "Saved %s.%s", domainpages.MemberName(member), replaced)
}

func showRemoveMember(r *request) error {
	dom, member, err := r.openMember(domain.MembersRemove)
	if err != nil {
		return err
	}
	losses, err := r.previewEdit(departure(dom, domain.OrZero(member.UserID)))
	if err != nil {
		return err
	}
	keys, err := r.keysOfLeaver(dom, member)
	if err != nil {
		return err
	}
	return r.renderForm(ui.FormPageProps{Title: "Remove " + domainpages.MemberName(member), Wide: true,
		Lead:   "They lose their role in " + dom.Label() + " at once. You can invite them again.",
		Submit: ui.Action{Label: "Remove", Kind: ui.Destructive}, Cancel: dom.Path()}, losses, keys)
}

func removeMember(r *request) error {
	in := agencies.MemberRemoval{MemberRef: r.memberRef(), RevokeKeys: r.form.Get("revoke_keys") != ""}
	if _, err := r.service.Agencies.RemoveMember(r.ctx, r.actor, in); err != nil {
		return err
	}
	return r.redirectWithSuccess(agencyPages.back(r), "The member is removed.")
}
