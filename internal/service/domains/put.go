package domains

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/engine"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// InKind names a kind of domain in the path.
type InKind struct {
	Kind string `json:"-" uri:"kind"`
}

// DomainRef names a domain in the path.
type DomainRef struct {
	InKind
	usecase.ByID
}

// RefTo is the DomainRef of a domain written as kind:id.
func RefTo(text string) DomainRef {
	kind, id, _ := strings.Cut(text, ":")
	return DomainRef{InKind{kind}, usecase.ByID{ID: id}}
}

func (r DomainRef) parse(p *policy.Policy) (domain.Domain, *policy.Kind, error) {
	kind, err := parseKind(p, "kind", r.Kind)
	if err != nil {
		return domain.Platform, nil, err
	}
	return domain.Domain{Kind: kind.Name, ID: r.ID}, kind, domain.CheckID("id", r.ID)
}

// DomainFields are what can be set of a domain. What is absent stays as it is.
type DomainFields struct {
	Name   *string                 `json:"name,omitempty" doc:"A new domain without one is named after its id."`
	Parent domain.Nullable[string] `json:"parent,omitzero" doc:"The domain that it sits in, or null for none."`
	Owner  domain.Optional         `json:"owner,omitzero" doc:"A user's id, in a kind that has an owner role."`
}

// PutDomain makes or changes the domain with an id.
type PutDomain struct {
	DomainRef
	DomainFields
	ExpectedName   *string `json:"expected_name,omitempty" doc:"With any expected value, no domain is created."`
	ExpectedParent *string `json:"expected_parent,omitempty" doc:"Empty for none."`
	ExpectedOwner  *string `json:"expected_owner,omitempty"`
	usecase.Confirmed
}

// AddDomain makes a domain with a generated id.
type AddDomain struct {
	InKind
	DomainFields
	usecase.Confirmed
}

// SavedDomain is a domain that was made or changed.
type SavedDomain struct {
	domain.Node
	existed bool
}

// Existed reports whether the domain was there before.
func (d SavedDomain) Existed() bool { return d.existed }

// PutDomain creates a domain, or renames, moves and transfers one.
func (s *Service) PutDomain(ctx context.Context, actor domain.Actor, in PutDomain) (SavedDomain, error) {
	return change(ctx, s, actor, gate.InDomains, in.ReauthToken, in.plan)
}

// PutDomain is the use case as one step of several.
func (e *Editor) PutDomain(in PutDomain) (SavedDomain, error) { return run(e, in.plan) }

// AddDomain creates a domain.
func (s *Service) AddDomain(ctx context.Context, actor domain.Actor, in AddDomain) (SavedDomain, error) {
	return change(ctx, s, actor, gate.InDomains, in.ReauthToken, func(c caller) (none step[SavedDomain], err error) {
		kind, err := parseKind(c.Policy, "kind", in.Kind)
		if err != nil {
			return none, err
		}
		wanted, err := in.read(c, kind, domain.NewID())
		if err != nil {
			return none, err
		}
		return wanted.planCreate(c)
	})
}

// wantedDomain is DomainFields, checked. A field is nil or empty where it is to stay.
type wantedDomain struct {
	kind          *policy.Kind
	where         domain.Domain
	name, ownerID string
	parent        *domain.Domain
}

func (in *DomainFields) read(c caller, kind *policy.Kind, id string) (w *wantedDomain, err error) {
	w = &wantedDomain{kind: kind, where: domain.Domain{Kind: kind.Name, ID: id}, ownerID: in.Owner.Value}
	if in.Name != nil {
		if w.name, err = domain.CleanName("name", *in.Name); err != nil {
			return nil, err
		}
	}
	if in.Parent.Set {
		w.parent = new(domain.Platform)
	}
	if in.Parent.Value != nil {
		if *w.parent, _, err = ParseDomain(c.Policy, "parent", *in.Parent.Value); err != nil {
			return nil, err
		}
		if err := kind.CheckParent("parent", w.parent.Kind); err != nil {
			return nil, err
		}
	}
	switch {
	case !in.Owner.Set:
		return w, nil
	case kind.OwnerRole == "":
		return nil, domain.Invalid("owner", "the policy gives %s no owner_role", kind.LabelPlural)
	}
	// A subject is taken for its user, unless that very text is someone's id.
	id, isSubject := strings.CutPrefix(w.ownerID, "user:")
	if isSubject && !c.Principal(domain.Subject{UserID: w.ownerID}).Known {
		w.ownerID = id
	}
	return w, domain.CheckID("owner", w.ownerID)
}

func (in PutDomain) plan(c caller) (none step[SavedDomain], err error) {
	where, kind, err := in.parse(c.Policy)
	if err != nil {
		return none, err
	}
	wanted, err := in.read(c, kind, where.ID)
	if err != nil {
		return none, err
	}
	mayChoose := c.provisions || usecase.MayChooseID(&c.Actor, c.IsAdmin())
	switch {
	case c.Exists(where) && (mayChoose || c.HasAnyRole(&c.Who, where) || len(c.Permissions(where)) > 0):
		return in.guarded(wanted, c)
	case !mayChoose: // The same answer whether or not someone else has the id.
		return none, domain.Denied("id_not_allowed",
			"You have no %s with this id, and only a service key or an admin may choose the id of a new one", kind.Label)
	case in.expectsAny():
		return none, errNoDomain(where)
	}
	return wanted.planCreate(c)
}

func (in *PutDomain) expectsAny() bool {
	return cmp.Or(in.ExpectedName, in.ExpectedParent, in.ExpectedOwner) != nil
}

// guarded plans a change that first compares the stored domain with what its sender saw.
func (in *PutDomain) guarded(wanted *wantedDomain, c caller) (step[SavedDomain], error) {
	planned, err := wanted.planChange(c)
	if apply := planned.apply; in.expectsAny() {
		planned.apply = func(e *Editor) (SavedDomain, error) {
			stored, err := e.Tx.NoRLS.Domain(wanted.where)
			if err := cmp.Or(err, domain.CheckExpected("name", in.ExpectedName, stored.Name),
				domain.CheckExpected("parent", in.ExpectedParent, domain.OrZero(stored.Parent)),
				domain.CheckExpected("owner", in.ExpectedOwner, domain.OrZero(stored.Owner))); err != nil {
				return SavedDomain{}, err
			}
			return apply(e)
		}
	}
	return planned, err
}

// mayPlaceIn refuses a caller who may not have a domain of a kind in a parent.
func (c caller) mayPlaceIn(kind domain.Kind, parent domain.Domain) error {
	if parent != domain.Platform {
		return c.require(parent, kind.Permission(domain.ToCreate))
	}
	err := c.require(parent, c.Policy.Kind(kind).ToCreateAtTop)
	if k := c.Policy.Kind(kind); err != nil && kind.IsDeclared() && len(k.Parents) > 0 {
		refusal := *domain.AsError(err)
		refusal.Message = fmt.Sprintf("Without a parent this takes %s on the platform. %s", c.Policy.Kind(kind).ToCreateAtTop,
			refusal.Message)
		return &refusal
	}
	return err
}

func (w *wantedDomain) planCreate(c caller) (none step[SavedDomain], err error) {
	parent, self := domain.OrZero(w.parent), c.Actor.UserID
	if err := c.mayPlaceIn(w.kind.Name, parent); err != nil {
		return none, err
	}
	if w.kind.OwnerRole != "" && !c.provisions {
		w.ownerID = cmp.Or(w.ownerID, self)
	}
	switch {
	case w.kind.OwnerRole != "" && w.ownerID == "":
		return none, domain.Invalid("owner", "is required")
	case w.ownerID != "" && w.ownerID != self && self != "" && !c.provisions && !c.IsAdmin():
		return none, gate.AdminOnly(c.Policy)
	}
	if err := c.checkNotSelf(w.ownerID == self); err != nil {
		return none, err
	}
	node := domain.NewNode(w.where, cmp.Or(w.name, domain.Clip(w.where.ID, domain.MaxName)), parent, w.ownerID)
	getsRole := w.kind.CreatorRole != "" && self != "" && !c.provisions
	// Any other owner takes a query to judge, or lies past the row policies.
	isPlainOwner := w.ownerID == "" ||
		(w.ownerID == self || self == "" && c.provisions) && c.Principal(domain.Subject{UserID: w.ownerID}).Active
	if isPlainOwner && !getsRole && w.kind.Name != domain.KindAgency {
		node.CreatedAt = time.UnixMicro(c.Now).UTC()
		return step[SavedDomain]{change: store.AddDomain(node, parent), out: SavedDomain{Node: node}}, nil
	}
	return step[SavedDomain]{apply: func(e *Editor) (SavedDomain, error) {
		node, err := create(e.Tx, node)
		if err == nil && getsRole {
			err = e.Tx.NoRLS.GrantToCreator(w.kind, node.ID, self)
		}
		return SavedDomain{Node: node}, err
	}}, nil
}

// create stores a new domain, if its owner may own it.
func create(tx *gate.WriteTx, node domain.Node) (domain.Node, error) {
	node.CreatedAt = time.Now().UTC().Truncate(time.Microsecond)
	if node.Owner == nil {
		return node, tx.Domains.Create(node)
	}
	owner, err := tx.NoRLS.User(*node.Owner)
	if err != nil {
		return node, err
	}
	if err := checkOwner(tx.ReadTx, domain.Domain{Kind: node.Where().Kind}, owner); err != nil {
		return node, err
	}
	if owner.ID != tx.Actor.UserID {
		return node, tx.NoRLS.CreateDomain(node)
	}
	return node, tx.Domains.Create(node)
}

func (w *wantedDomain) planChange(c caller) (none step[SavedDomain], err error) {
	from := c.Parent(w.where)
	moves := w.parent != nil && *w.parent != from
	transfers := w.ownerID != "" && !slices.ContainsFunc(c.GrantsTo(domain.UserGrantee(w.ownerID), w.where),
		func(h engine.Held) bool { return h.Name == w.kind.OwnerRole })
	// Names are not in memory, so a refusal to rename is held back until the name is known to differ.
	var renameErr error
	if w.name != "" {
		if renameErr = c.require(w.where, w.kind.Name.Permission(domain.ToEdit)); renameErr != nil && c.May(gate.Provision) {
			return none, renameErr
		}
	}
	if moves {
		err = w.checkMove(c)
	}
	if err == nil && transfers {
		err = w.checkTransfer(c)
	}
	// Whoever could have made the domain may repeat the request that did.
	if !moves && !transfers && (w.name == "" || renameErr != nil) && c.mayPlaceIn(w.kind.Name, from) != nil {
		if err = c.require(w.where, w.kind.Name.Permission(domain.ToView)); err != nil {
			err = cmp.Or(renameErr, err)
		}
	}
	leavesAgency := moves && !c.provisions && c.Policy.Tenant != nil &&
		agencyAbove(c.View, w.where) != topAgency(c.View, *w.parent)
	return step[SavedDomain]{takesAway: moves || transfers, apply: func(e *Editor) (saved SavedDomain, err error) {
		if err := w.rename(e.Tx, renameErr); err != nil {
			return saved, err
		}
		if transfers {
			if _, err := Transfer(e.Tx, w.where, w.ownerID); err != nil {
				return saved, err
			}
		}
		if moves {
			if err := w.move(e, leavesAgency); err != nil {
				return saved, err
			}
		}
		node, err := e.Tx.NoRLS.Domain(w.where)
		return SavedDomain{node, true}, err
	}}, err
}

// topAgency is the agency that a domain is or lies below, or the platform.
func topAgency(v *gate.View, where domain.Domain) domain.Domain {
	if where.Kind == domain.KindAgency {
		return where
	}
	return agencyAbove(v, where)
}

func (w *wantedDomain) checkMove(c caller) error {
	if err := c.require(w.where, w.kind.Name.Permission(domain.ToShare)); err != nil {
		return err
	}
	if err := c.mayPlaceIn(w.kind.Name, *w.parent); err != nil {
		return err
	}
	share, later := c.Policy.Lookup(w.kind.Name, w.kind.Name.Permission(domain.ToShare)), c.Until(nil)
	if !c.provisions && *w.parent != domain.Platform && later.Reach(share, *w.parent) > later.Reach(share, w.where) {
		return domain.Denied("escalation",
			"You have %s here only for a time, and cannot move this to where you would keep it", share.Name)
	}
	return c.checkNotSelf(c.HasAnyRole(&c.Who, *w.parent))
}

func (w *wantedDomain) checkTransfer(c caller) error {
	if err := c.require(w.where, w.kind.Name.Permission(domain.ToTransfer)); err != nil {
		return err
	}
	if w.kind.Name == domain.KindAgency && !c.provisions {
		return CheckTransferTo(c.View, w.where, w.ownerID)
	}
	return c.checkNotSelf(w.ownerID == c.Actor.UserID)
}

func (w *wantedDomain) rename(tx *gate.WriteTx, refusal error) error {
	if w.name == "" {
		return nil
	}
	switch stored, err := tx.NoRLS.Domain(w.where); {
	case err != nil || stored.Name == w.name:
		return err
	case refusal != nil:
		return refusal
	}
	return tx.Domains.Rename(w.where, w.name)
}

// move leaves cycles, depth and custom roles to the triggers, which must refuse them for plain SQL anyway.
func (w *wantedDomain) move(e *Editor, changesAgency bool) error {
	if err := e.Tx.NoRLS.Move(w.where, *w.parent); err != nil || !changesAgency {
		return err
	}
	across, err := e.Tx.NoRLS.GrantAcrossAgencies(w.where)
	switch {
	case err != nil:
		return usecase.IfNotFound(err, nil)
	case e.Tx.May(gate.Provision):
		return e.Confirm(domain.ActionProvision)
	}
	return errOutsideAgency(e.Tx.Policy, across.Subject)
}
