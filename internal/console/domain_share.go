package console

import (
	"net/url"
	"slices"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// rolesIn lists the roles that can be held in a domain. Someone who may not view it is told of the policy's alone.
func (r *request) rolesIn(dom domainpages.Domain) (roles []domains.RoleInDomain, err error) {
	if !dom.Provisions && !dom.Has(dom.Where.Kind.Permission(domain.ToView)) {
		for _, name := range dom.Kind().GrantableRoles() {
			roles = append(roles, domains.RoleInDomain{Name: name, Words: dom.Kind().RoleWords(name), MayGive: true})
		}
		return roles, nil
	}
	found, err := r.service.Domains.Roles(r.ctx, r.actor,
		domains.RolesQuery{DomainRef: domains.RefTo(dom.Where.String()), Paging: domain.Paging{Limit: new(domain.MaxLimit)}})
	return found.Items, err
}

func (k kindPages) openToShare(r *request) (dom domainpages.Domain, hasOwnRight bool, err error) {
	permission := domain.OrZero(r.policy.Kind(k.where(r).Kind)).ToGrant
	dom, err = k.open(r, permission)
	return dom, dom.Has(permission), err
}

func (k kindPages) showShare(r *request) error {
	dom, own, err := k.openToShare(r)
	if err != nil {
		return err
	}
	props := domainpages.Share{Domain: dom, Form: r.form}
	if props.Roles, err = r.rolesIn(dom); err != nil {
		return err
	}
	if props.Picked, err = r.namePicks(dom, r.readPicks()); err != nil {
		return err
	} else if r.refusal != nil && domain.AsError(r.refusal).Index != nil {
		props.Picked[*domain.AsError(r.refusal).Index].IsRefused = true
	}
	if text, _, _ := strings.Cut(r.form.Get(domainpages.WhoName), nameSeparator); text != "" ||
		r.form.Get("preview") == ui.FindValue {
		matches, err := r.findMatches(dom, text)
		if props.Matches = &matches; err != nil {
			return err
		}
	}
	if dom.Provisions || dom.Has(dom.Kind().ToViewGrants) {
		if props.Access, err = r.service.Domains.WhoHasAccess(r.ctx, r.actor, domains.AccessQuery{Where: dom.Where,
			Part: dom.Part(), WithWaiting: true, Order: domain.Order{Sort: domainpages.HoldersSort}}); err != nil {
			return err
		}
	}
	r.setInitial("role", props.NarrowestRole())
	r.setInitial(toldField, "")
	props.End = r.newEndField(dom, props.Roles, "Leave it empty for no end. An end that they already have stays.")
	if props.Effects, err = r.previewShare(dom, props.Picked); err != nil {
		return err
	}
	return r.renderDomainForm(own, ui.FormPageProps{Title: dom.ShareLabel() + " " + dom.Label(), Wide: true, Live: true,
		Lead: dom.ShareLead(), Submit: ui.Action{Label: dom.ShareVerb()}, Cancel: k.back(r)}, domainpages.ShareFields(props))
}

// toldField has, as a query, the roles that the reader has been told each pick has. The dialog is for people who are
// new, and replaces only a role that it has told of.
const toldField = ui.ShownPrefix + "role"

func shareInputs(dom domainpages.Domain) []string {
	return append(attributeInputs(dom.Kind().GrantAttributes), ui.PickedName, "role", domainpages.EndName, "no_end")
}

// newGrants reads the share dialog. Whoever is picked gets the role, whatever they have.
func (r *request) newGrants(dom domainpages.Domain, picks []ui.Pick) (in domains.NewGrants, err error) {
	each := domains.NewGrant{Domain: dom.Where.String(), Role: r.form.Get("role"), Resend: true,
		Attributes: r.filledAttributes(storedPrefix, dom.Kind().GrantAttributes)}
	each.ExpiresAt, err = r.chosenEnd()
	each.KeepsEnd = each.ExpiresAt == nil && r.form.Get("no_end") == ""
	for _, pick := range picks {
		if each.Subject, each.Email = "", pick.Value; isSubject(pick.Value) {
			each.Subject, each.Email = pick.Value, ""
		}
		in.Grants = append(in.Grants, each)
	}
	if in.Previewed = r.previewed(shareInputs(dom)...); len(picks) > domains.MaxAtOnce {
		err = domain.Invalid(domainpages.WhoName, "add at most %d at a time, and not %d", domains.MaxAtOnce, len(picks))
	}
	return in, err
}

func (r *request) previewShare(dom domainpages.Domain, picks []ui.Pick) (templ.Component, error) {
	if len(picks) == 0 {
		return previewRegion(), nil
	}
	in, err := r.newGrants(dom, picks)
	if err != nil {
		return r.showPreview(domain.Effects{}, err, nil)
	}
	preview, err := r.service.Domains.PreviewGrants(r.ctx, r.actor, in)
	var more []templ.Component
	var unseen []string
	hasEnd := false
	for i, outcome := range preview.Outcomes {
		hasEnd = hasEnd || slices.ContainsFunc(outcome.Had, func(h engine.Held) bool { return h.End != nil })
		if outcome.Waiting != nil {
			unseen = append(unseen, picks[i].Value)
		}
	}
	if hasEnd {
		more = append(more, ui.Checkbox(r.form, ui.Field{Name: "no_end", Label: "Give it with no end",
			Hint: "Their present role here has a last day."}))
	}
	if len(unseen) > 0 {
		more = append(more, ui.Hint(someOf(unseen)+" will get the role now, or as soon as they have signed up."))
	}
	if len(unseen) == len(picks) {
		return previewRegion(more...), nil
	}
	return r.showPreview(preview.Effects, r.nameRefused(err, picks), shareInputs(dom), more...)
}

// someOf lists the first few of some names in a sentence.
func someOf(names []string) string {
	const most = 3
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, view.Short(name))
	}
	if len(names) > most {
		return strings.Join(shown, ", ") + " and " + ui.Number(len(names)-most) + " more"
	}
	return strings.Join(shown, ", ")
}

// nameRefused has a refusal that is about one of the picks say which.
func (r *request) nameRefused(err error, picks []ui.Pick) error {
	if err == nil {
		return nil
	}
	refusal := *domain.AsError(err)
	if refusal.Index == nil || refusal.LatestEnd != nil || !slices.Contains([]string{"", "subject", "email"},
		refusal.Field) {
		refusal.Index = nil
		return &refusal
	}
	refusal.Message = "Cannot add " + view.Short(picks[*refusal.Index].Name) + ". " + r.errorSentence(&refusal)
	refusal.Field, refusal.Plain = domainpages.WhoName, ""
	return &refusal
}

func (k kindPages) share(r *request) error {
	dom, _, err := k.openToShare(r)
	if err != nil {
		return err
	}
	picks, err := r.namePicks(dom, r.readPicks())
	if err != nil {
		return err
	} else if rest := r.form.Get(domainpages.WhoName); rest != "" {
		first, _, _ := strings.Cut(rest, nameSeparator)
		return domain.Invalid(domainpages.WhoName, "“%s” is not an e-mail address. Choose a match, or take it out",
			view.Short(first))
	} else if len(picks) == 0 {
		return domain.Invalid(domainpages.WhoName, "add someone first")
	}
	in, err := r.newGrants(dom, picks)
	if err != nil {
		return err
	} else if in.Confirmed, err = r.confirmProvisioning(); err != nil {
		return err
	}
	told, _ := url.ParseQuery(r.form.Get(toldField)) // What cannot be read was not told.
	for i, pick := range picks {
		in.Grants[i].ExpectedRoles = new(told[pick.Value])
	}
	granted, err := r.service.Domains.GrantSeveral(r.ctx, r.actor, in)
	if err == nil {
		return k.reportShared(r, dom, granted)
	} else if refusal := domain.AsError(err); refusal.Current != nil && refusal.Index != nil {
		return r.tellRolesHeld(dom, picks, refusal)
	}
	return r.nameRefused(err, picks)
}

// tellRolesHeld words the refusal of a pick who has a role, for all the picks who have one.
func (r *request) tellRolesHeld(dom domainpages.Domain, picks []ui.Pick, refusal *domain.Error) error {
	in, _ := r.newGrants(dom, picks)                                  // It was read before.
	preview, _ := r.service.Domains.PreviewGrants(r.ctx, r.actor, in) // The form shows any refusal of that.
	told, sentences := url.Values{}, ""
	for i, pick := range picks {
		switch {
		case i == *refusal.Index:
			told[pick.Value] = *asSet(refusal.Current)
		case i < len(preview.Outcomes) && preview.Outcomes[i].Waiting == nil && len(preview.Outcomes[i].Had) > 0:
			told[pick.Value] = access.Names(preview.Outcomes[i].Had)
		default:
			continue
		}
		sentences += ui.Isolate(pick.Name) + " has " + roleWords(dom, told[pick.Value]) + " here at present. "
	}
	r.form.Values.Set(toldField, told.Encode())
	effect := " instead."
	if len(told) == 1 && slices.Contains(told[picks[*refusal.Index].Value], r.form.Get("role")) {
		effect = " with the last day that you chose."
	} else if dom.Kind().RolesPerUser == policy.Many {
		effect = " as well. To lower their access, change their row."
	}
	return &domain.Error{Code: refusal.Code, Reason: refusal.Reason, Field: domainpages.WhoName, Index: refusal.Index,
		Message: "Nothing was changed. " + sentences + "Send this again to give them " +
			roleWords(dom, []string{r.form.Get("role")}) + effect}
}

func (k kindPages) reportShared(r *request, dom domainpages.Domain, granted []domains.Granted) error {
	var waiting, sentences []string
	var unmailed []domainpages.Unmailed
	first, role := granted[0], roleWords(dom, []string{granted[0].Role})
	for _, g := range granted {
		if g.Email != "" {
			waiting = append(waiting, g.Email)
		}
		if g.NotMailed != "" {
			unmailed = append(unmailed, domainpages.Unmailed{Email: g.Email, Why: r.whyNotMailed(g.NotMailed), Link: g.Link})
		}
		if !domain.SameEnd(g.ExpiresAt, first.ExpiresAt) { // Each has kept their own.
			first.ExpiresAt = nil
		}
	}
	switch given := len(granted) - len(waiting); {
	case len(waiting) == 0:
		sentences = append(sentences, "They now have "+role+r.untilMoment(first.ExpiresAt)+".")
	case given > 0:
		sentences = append(sentences, ui.Count(given, "of them now has ",
			"of them now have ")+role+r.untilMoment(first.ExpiresAt)+".")
	}
	if len(waiting) > 0 {
		sentences = append(sentences, someOf(waiting)+" will get "+role+" on signing up.")
	}
	if len(unmailed) > 0 {
		return r.render("Shared", domainpages.UnmailedPage(strings.Join(sentences, " "), unmailed, k.back(r)))
	} else if len(waiting) > 0 {
		sentences = append(sentences, "An e-mail is on its way.")
	}
	return r.redirectWithSuccess(k.backIfOpen(r), "%s", strings.Join(sentences, " "))
}
