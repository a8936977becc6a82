// Package access holds every rule about changing access, once. A Change is data. A Plan judges changes on a state in
// memory, and says which rows to write and what the effects would be. It knows no SQL and no HTTP.
package access

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
)

// Change is one change of access, as data. A field that is absent leaves what it stands for as it is.
type Change interface{ plan(*step) error }

// Numbered is one of several changes. Its refusal says which.
type Numbered struct {
	Change
	Index int
}

func (c Numbered) plan(s *step) error {
	if err := c.Change.plan(s); err != nil {
		return domain.AtIndex(c.Index, err)
	}
	return nil
}

// Basis is the right by which changes are made. Each passes the rules that the one before it passes, and more.
type Basis uint8

const (
	// OwnRoles asks the actor for every permission.
	OwnRoles Basis = iota
	// Provisioning is OwnRoles and, where those do not suffice, access.provision. That asks for nothing in a domain.
	Provisioning
	// Staff is for a use case that has authorized its caller for the whole change, whichever domain it is in.
	Staff
	// Import may also give any platform role, give the caller a role, and give one to a suspended user.
	Import
	// Restore passes the rules on who may join and own too, since a policy may have tightened them after the event.
	Restore
)

// Outcome is what one change comes to.
type Outcome struct {
	// Existed says that what the change is about was there, and Changed that anything is written.
	Existed, Changed bool
	// Had and Has are the grantee's roles in the domain, for a change to those.
	Had, Has []engine.Held
	// Grant is the grant that a change gives, as it is afterwards. It has no subject while it is Waiting.
	Grant   domain.Grant
	Waiting *domain.WaitingGrant
	// Was and Is are the user's status and platform roles, for a change to those.
	Was, Is *domain.User
	// Created is the domain that the change makes, if any.
	Created *domain.Record
	// Revoked are the memberships and invitations that new platform roles rule out.
	Revoked []domain.Affiliation
	// Transferred are the domains that a departing user hands over, and Kept those that nobody was named for.
	Transferred, Kept []domain.Domain
}

// work is what changes ask to have done.
type work struct {
	Writes []Write
	// Facts are the entries that the writes will add to the change log, as far as a plan reads them.
	Facts []domain.Fact
	// Confirm are the actions for which a user must re-authenticate.
	Confirm []domain.Action
	// TakesAway says that someone may lose access, and DoesMore that the changes are not all revocations.
	TakesAway, DoesMore bool
	// LeavesRows says that a membership is ended whose rows are too many to take along.
	LeavesRows bool
}

// Plan is some changes that have passed every rule, each judged by what those before it left. It reads the state of its
// view and changes nothing, so it is used only where that view may be.
type Plan struct {
	work
	Outcomes []Outcome
	// view has what the changes leave of the state before.
	view   View
	before *engine.State
	basis  Basis
	// names are those that the changes give to domains. The state has none.
	names   map[domain.Domain]string
	revoked []domain.Affiliation
}

// NewPlan returns a plan without changes.
func NewPlan(v View, basis Basis) *Plan {
	return &Plan{view: v.On(v.Overlay()), before: v.State, basis: basis, names: map[domain.Domain]string{}}
}

// Add plans changes in order. It stops at the first that is refused, which leaves no trace.
func (p *Plan) Add(changes ...Change) error {
	for _, change := range changes {
		s, err := p.judge(change)
		if err != nil {
			return err
		}
		for _, fact := range s.Facts {
			if err := p.view.Load(fact); err != nil {
				return err
			}
		}
		if s.Changed = len(s.Writes) > 0; s.Changed && s.DoesMore && s.use.UserID != "" {
			s.introductions = append(s.introductions, s.use)
		}
		if s.namesBelow {
			s.writePastRLS(GrantsBelow{})
		}
		for _, introduction := range s.introductions {
			s.writePastRLS(Introduction{introduction})
		}
		p.Outcomes, p.Writes, p.Facts = append(p.Outcomes, s.Outcome), append(p.Writes, s.Writes...),
			append(p.Facts, s.Facts...)
		p.Confirm = slices.Compact(append(p.Confirm, s.Confirm...))
		p.TakesAway, p.DoesMore = p.TakesAway || s.TakesAway, p.DoesMore || s.DoesMore
		p.revoked, p.LeavesRows = append(p.revoked, s.Revoked...), p.LeavesRows || s.LeavesRows
		maps.Copy(p.names, s.names)
	}
	return nil
}

// Check is Add for a plan that will only be asked for its effects. It keeps no write, and so takes little memory.
func (p *Plan) Check(changes ...Change) (outcomes []Outcome, err error) {
	err = p.Add(changes...)
	outcomes, p.Outcomes, p.Writes, p.Facts = p.Outcomes, nil, nil, nil
	return outcomes, err
}

// judge plans one change on the plan's basis.
func (p *Plan) judge(change Change) (*step, error) {
	try := func(basis Basis) (*step, error) {
		before := p.view.On(p.view.State)
		s := &step{View: before.On(before.Overlay()), before: before, basis: basis, plan: p}
		if err := cmp.Or(change.plan(s), s.fault); err != nil {
			return s, err
		}
		return s, cmp.Or(s.checkKeyGivesMakerNothing(), s.checkLimits())
	}
	switch {
	case p.basis != Provisioning:
		return try(p.basis)
	case !new(p.view.On(p.view.State)).Provisions():
		return try(OwnRoles)
	case p.view.Actor.UserID == "":
		return try(Provisioning)
	}
	s, ownErr := try(OwnRoles)
	if ownErr == nil || errors.Is(ownErr, domain.ErrIDTaken) {
		return s, ownErr
	}
	s, err := try(Provisioning)
	if err != nil && domain.AsError(err).Reason == "self_change" && domain.HasCode(ownErr, domain.CodeConflict) {
		return nil, ownErr
	}
	s.confirm(domain.ActionProvision)
	return s, err
}

// step is one change while it is planned. Its view has what the change has done so far.
type step struct {
	View
	work
	Outcome
	before View
	basis  Basis
	plan   *Plan
	names  map[domain.Domain]string
	// introductions are written whether or not access changes, and use is one more if it does.
	introductions []domain.Introduction
	use           domain.Introduction
	// namesBelow says that the step has written a GrantsBelow, which must not outlast it.
	namesBelow bool
	// factsChecked is how many of the step's facts checkNoGain has been asked about, or does not bind.
	factsChecked int
	// fault is from a fact that the state could not read.
	fault error
}

// require refuses an actor who lacks a permission in a domain. Only one who need not have it hears that the domain does
// not exist.
func (s *step) require(where domain.Domain, permission string) error {
	if s.basis == OwnRoles {
		s.use = s.Use(where)
		return s.RequireIn(where, permission)
	}
	return s.RequireDomain(where)
}

func (s *step) confirm(action domain.Action) {
	if s.basis < Staff {
		s.Confirm = append(s.Confirm, action)
	}
}

func (s *step) write(row Row) {
	s.Writes = append(s.Writes, Write{Row: row, PastRLS: s.basis >= Staff})
}

// writePastRLS is for a row that the actor writes before they have a role, or that no row policy lets anyone write.
func (s *step) writePastRLS(row Row) { s.Writes = append(s.Writes, Write{Row: row, PastRLS: true}) }

func (s *step) record(kind domain.FactKind, subject, object, value string) {
	fact := domain.Fact{Kind: kind, Subject: subject, Object: object, Value: value}
	s.Facts, s.fault = append(s.Facts, fact), cmp.Or(s.fault, s.Load(fact))
	if len(s.Facts)%1024 == 0 {
		s.Pause()
	}
}

// recordGrants says that a grantee has exactly these roles in a domain.
func (s *step) recordGrants(where domain.Domain, to domain.Grantee, held ...engine.Held) {
	roles := make([]string, len(held))
	for i, h := range held {
		roles[i] = domain.GrantFact{RoleKey: h.Key(where.Kind), End: h.End, Attributes: h.Attributes}.String()
	}
	s.record(domain.FactGrants, to.String(), where.String(), strings.Join(roles, " "))
}

func (s *step) recordDomain(where, parent domain.Domain, value string) {
	above := ""
	if parent != domain.Platform {
		above = parent.String()
	}
	s.record(domain.FactDomain, above, where.String(), value)
}

func (s *step) recordUser(user domain.User) {
	s.record(domain.FactUser, user.ID, strings.Join(user.LastingRoles(), "|"), string(user.Status))
	if end := user.RolesExpireAt; end != nil {
		s.record(domain.FactTemporary, user.ID, strings.Join(user.Roles, "|"), strconv.FormatInt(end.UnixMicro(), 10))
	}
}
