// Package casbinfiles turns another application's Casbin model and rules into a snapshot, with a proof that the two
// decide alike.
package casbinfiles

import (
	"errors"
	"fmt"
	"strings"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/casbin/casbin/v2/util"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/textfile"
)

// Source is a model and its rules, as Casbin has read them.
type Source struct {
	model model.Model
	shape shape
	// notes are those of reading the rules.
	notes notes
}

// ReadModel reads a model.conf, and refuses by name what cannot be carried over.
func ReadModel(data, encoding string) (*Source, error) {
	text, err := textfile.Decode(data, encoding)
	if err != nil {
		return nil, refuseModel("%s", err)
	}
	m, err := model.NewModelFromString(lineEnds.Replace(text))
	if err != nil {
		return nil, refuseModel("Casbin cannot read the model: %s", domain.Clip(err.Error(), 300))
	}
	s := &Source{model: m}
	s.shape, err = readShape(m)
	return s, err
}

func refuseModel(format string, args ...any) error {
	return domain.InvalidFile("model", "invalid_file", []domain.Problem{{Message: fmt.Sprintf(format, args...)}})
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// safely runs code of Casbin's, which panics on a broken pattern.
func safely(work func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("a rule has a broken pattern, on which Casbin fails")
		}
	}()
	return work()
}

func (s *Source) rows(section, name string) [][]string { return s.model[section][name].Policy }

// stockEnforcer is Casbin on a model and the rules in it.
func stockEnforcer(m model.Model, domainPatterns bool) (*casbin.Enforcer, error) {
	e, err := casbin.NewEnforcer(m)
	if err != nil {
		return nil, err
	}
	for name, definition := range m["g"] {
		if domainPatterns && len(definition.Tokens) > 2 {
			e.AddNamedDomainMatchingFunc(name, "keyMatch", util.KeyMatch)
		}
	}
	return e, e.BuildRoleLinks()
}

// linksHavePatterns reports whether the domain of a role link is a pattern. Casbin makes it one for some spellings of a
// matcher, so this asks an enforcer.
func (s *Source) linksHavePatterns(graph string, domainPatterns bool) bool {
	empty := s.model.Copy()
	empty.ClearPolicy()
	e, err := stockEnforcer(empty, domainPatterns)
	if err != nil || e.GetNamedRoleManager(graph).AddLink("member", "role", "*") != nil {
		return false
	}
	reaches, err := e.GetNamedRoleManager(graph).HasLink("member", "role", "elsewhere")
	return reaches && err == nil
}
