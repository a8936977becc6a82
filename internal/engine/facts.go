package engine

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
)

// Load adds a fact to an overlay, or to a state that nobody reads yet. A snapshot's must come in domain.FactOrder.
func (s *State) Load(fact domain.Fact) error {
	if s.base != nil && (fact.Kind == domain.FactSession || fact.Kind == domain.FactKey || fact.Kind == domain.FactLink) {
		return nil // An overlay shares its base's credentials.
	}
	next, err := decode(fact, s.Decide)
	if err == nil {
		s.apply(&next)
	}
	return err
}

// step is a fact with its slow and fallible parsing done.
type step struct {
	domain.Fact
	where, parent domain.Domain
	grantee       domain.Grantee
	// single are the roles of a grants fact that have an end or attributes. Value keeps the others.
	single     []domain.GrantFact
	attributes domain.Attributes
	// policy is that of a policy's fact.
	policy *policy.Policy
	// install applies the rarer kinds.
	install func(*State)
}

// ErrUnreadable refuses a fact that this release does not understand.
var ErrUnreadable = errors.New("cannot read a fact")

func decode(fact domain.Fact, decide policy.Decider) (next step, err error) {
	next.Fact = fact
	switch fact.Kind {
	case domain.FactRevision, domain.FactUser, domain.FactEmail, domain.FactLink:
	case domain.FactTemporary:
		var until int64
		until, err = strconv.ParseInt(fact.Value, 10, 64)
		next.install = func(s *State) { s.setTemporary(fact.Subject, fact.Object, until) }
	case domain.FactDomain:
		if next.where, err = domain.ParseDomain(fact.Object); err == nil && fact.Subject != "" {
			next.parent, err = domain.ParseDomain(fact.Subject)
		}
	case domain.FactMFA, domain.FactCustomRole, domain.FactRestricted:
		next.where, err = domain.ParseDomain(fact.Object)
	case domain.FactAttributes:
		if next.attributes, err = domain.ParseAttributes("attributes", fact.Value); err == nil {
			next.where, err = domain.ParseDomain(fact.Object)
		}
	case domain.FactGrants:
		err = next.decodeGrants()
	case domain.FactInvitation:
		next.install, err = decodeInvitation(fact)
	case domain.FactQuota:
		next.install, err = decodeQuota(fact)
	case domain.FactListing:
		next.install, err = decodeListing(fact)
	case domain.FactPolicy:
		err = next.decodePolicy(decide)
	case domain.FactSettings:
		var settings domain.Settings
		err = json.Unmarshal([]byte(fact.Value), &settings)
		next.install = func(s *State) { s.Settings = settings }
	case domain.FactSession:
		next.install, err = decodeCredential(fact, (*State).setSession)
	case domain.FactKey:
		next.install, err = decodeCredential(fact, (*State).setKey)
	default:
		// A fact that a newer release wrote might take access away, so it cannot be passed over.
		err = fmt.Errorf("this release does not know the kind %q", fact.Kind)
	}
	if err != nil {
		return next, fmt.Errorf("%w: a %s of revision %d: %s", ErrUnreadable, fact.Kind, fact.Revision, err.Error())
	}
	return next, nil
}

func (next *step) decodeGrants() (err error) {
	if next.where, err = domain.ParseDomain(next.Object); err != nil {
		return err
	}
	if next.grantee, err = domain.ParseGrantee(next.Subject); err != nil || !strings.ContainsAny(next.Value, ",;") {
		return err
	}
	var lasting []string
	for role := range strings.FieldsSeq(next.Value) {
		switch grant, err := domain.ParseGrantFact(role); {
		case err != nil:
			return err
		case grant.RoleKey == role:
			lasting = append(lasting, role)
		default:
			next.single = append(next.single, grant)
		}
	}
	next.Value = strings.Join(lasting, " ")
	return nil
}

func (next *step) decodePolicy(decide policy.Decider) error {
	version, err := strconv.ParseInt(next.Subject, 10, 64)
	if err != nil {
		return err
	}
	p, err := policy.Load(next.Value, next.Object, decide)
	next.policy, next.install = p, func(s *State) {
		s.PolicyVersion = version
		s.SetPolicy(p, nil)
	}
	return err
}

func decodeCredential[T domain.Session | domain.Key](
	fact domain.Fact, set func(*State, domain.Digest, *T),
) (func(*State), error) {
	raw, err := hex.DecodeString(fact.Subject)
	if err != nil || len(raw) != len(domain.Digest{}) {
		return nil, fmt.Errorf("the digest is not %d bytes", len(domain.Digest{}))
	}
	if fact.Value == "" {
		return func(s *State) { set(s, domain.Digest(raw), nil) }, nil
	}
	credential := new(T)
	err = json.Unmarshal([]byte(fact.Value), credential)
	return func(s *State) { set(s, domain.Digest(raw), credential) }, err
}

func (s *State) setSession(digest domain.Digest, session *domain.Session) {
	if session == nil {
		delete(s.sessions, digest)
	} else {
		s.sessions[digest] = session
	}
}

func (s *State) apply(next *step) {
	switch s.changes++; next.Kind {
	case domain.FactUser:
		s.setUser(next.Subject, next.Object, domain.Status(next.Value))
	case domain.FactRevision:
		s.RevisionID = next.Value
	case domain.FactEmail:
		s.setEmail(next.Subject, next.Value)
	case domain.FactDomain:
		s.setDomain(next.where, next.parent, next.Value)
	case domain.FactMFA:
		s.setRequiresMFA(s.number(next.where), next.Value != "")
	case domain.FactRestricted:
		s.setRestricted(s.number(next.where), next.Value != "")
	case domain.FactAttributes:
		s.setAttributes(next.where, next.attributes)
	case domain.FactCustomRole:
		s.setCustomRole(next.where, next.Subject, next.Value)
	case domain.FactGrants:
		s.setGrants(next.grantee, next.where, next.Value, next.single)
	case domain.FactLink:
		if link := (domain.Link{Issuer: next.Object, Subject: next.Subject}); next.Value == "" {
			delete(s.links, link)
		} else {
			s.links[link] = domain.ParseLinked(next.Value)
		}
	default:
		next.install(s)
	}
}
