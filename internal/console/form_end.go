package console

import (
	"strings"
	"time"

	"github.com/a-h/templ"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/service/domains"
	"github.com/rolecall/rolecall/web/domainpages"
	"github.com/rolecall/rolecall/web/view"
)

// newEndField asks for the last day of one of some roles. For a reader who may give it only for a time, it starts with
// their own end.
func (r *request) newEndField(dom domainpages.Domain, roles []domains.RoleInDomain, hint string) templ.Component {
	r.setInitial(domainpages.EndName, domainpages.Day(domainpages.LatestEnd(roles, r.form.Get("role")), r.zone()))
	return r.endFieldFor(dom, roles, hint)
}

// endFieldFor asks for the last day of one of some roles. After a refusal of a later one it has the latest there can
// be.
func (r *request) endFieldFor(dom domainpages.Domain, roles []domains.RoleInDomain, hint string) templ.Component {
	latest := domainpages.LatestEnd(roles, r.form.Get("role"))
	if r.refusal != nil && domain.AsError(r.refusal).LatestEnd != nil {
		latest = domain.AsError(r.refusal).LatestEnd
		r.form.Values.Set(domainpages.EndName, domainpages.Day(latest, r.zone()))
	}
	return dom.EndField(r.form, "", hint, latest)
}

// setShownRow is setShown for a role and its end.
func (r *request) setShownRow(dom domainpages.Domain, role string, end *time.Time) {
	for name, values := range dom.RowValues(role, end) {
		r.setInitial(name, values...)
	}
}

// editedEnd is edited for an end. The form shows its day, and carries its moment.
func (r *request) editedEnd() (end, shown domain.Nullable[time.Time], err error) {
	if text := r.shown(domainpages.EndName); text != nil {
		shown = domain.Stated(parseMoment(*text))
	}
	if !r.form.Values.Has(domainpages.EndName) ||
		shown.Set && domainpages.Day(shown.Value, r.zone()) == r.form.Get(domainpages.EndName) {
		return end, domain.Nullable[time.Time]{}, nil
	}
	chosen, err := r.chosenEnd()
	return domain.Stated(chosen), shown, err
}

func parseMoment(text string) *time.Time {
	if moment, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return &moment
	}
	return nil
}

// wordStaleRow words the refusal of a change to a role or an end that someone else has changed.
func (r *request) wordStaleRow(dom domainpages.Domain, err error) error {
	if err == nil {
		return nil
	}
	refusal := *domain.AsError(err)
	var now string
	switch {
	case refusal.Current == nil:
		return err
	case refusal.Field == "role":
		now = "they now have " + roleWords(dom, *asSet(refusal.Current))
	case !strings.HasSuffix(refusal.Field, domainpages.EndName):
		return err
	case *refusal.Current == "":
		refusal.Field, now = domainpages.EndName, "it now has no end"
	default:
		refusal.Field, now = domainpages.EndName, "it now lasts"+r.untilMoment(parseMoment(*refusal.Current))
	}
	refusal.Message = "Someone changed this in the meantime: " + now + ". Nothing was overwritten."
	return &refusal
}

// roleWords names some roles of a domain in a sentence.
func roleWords(dom domainpages.Domain, roles []string) string {
	labels := make([]string, len(roles))
	for i, role := range roles {
		labels[i] = view.Short(dom.RoleOf(dom.Where.Kind, role).Name)
	}
	if len(labels) == 0 {
		return "no role"
	}
	return "the role " + strings.Join(labels, " and ")
}
