package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"regexp"

	"github.com/rolecall/rolecall/internal/proof/workload"
)

const earlierWritesDatabase = "writes_earlier"

// labels are the keys of a policy that an earlier release may not know. No decision reads them.
var labels = regexp.MustCompile(`(?m)^  (role|permission)_labels:.*\n(    .*\n)*`)

// asEarlier runs work with the earlier release as the server to measure, if there is one.
func (b *bench) asEarlier(measure string, work func() (*contender, error)) ([]*contender, error) {
	if b.earlier == "" || !b.wants(measure) {
		return nil, nil
	}
	b.binary, b.earlier = b.earlier, b.binary
	defer func() { b.binary, b.earlier = b.earlier, b.binary }()
	c, err := work()
	return []*contender{c}, err
}

// earlierCopy is a copy of a site's population in the schema of the release that is being measured.
func (b *bench) earlierCopy(ctx context.Context, s *site, name string) (urls []string, key string, err error) {
	binary, err := os.ReadFile(b.binary)
	if err != nil {
		return nil, "", err
	}
	p := flatPopulation(s.Workload)
	p.policy = labels.ReplaceAllString(p.policy, "")
	p.name += fmt.Sprintf("_%.4x", sha256.Sum256(binary))
	original, err := b.database(ctx, p)
	if err == nil {
		err = b.copyOf(ctx, original, name)
	}
	if err != nil {
		return nil, "", err
	}
	return b.instances(ctx, name, 1)
}

func (b *bench) earlierChecks(ctx context.Context, s *site) ([]*contender, error) {
	return b.asEarlier(earlierKey, func() (*contender, error) {
		urls, key, err := b.earlierCopy(ctx, s, "checks_earlier")
		if err != nil {
			return nil, err
		}
		return (&server{url: urls[0]}).asked(earlierKey, "/api/check", s.checks, func(c workload.Check) (string, string) {
			return key, checkBody(c)
		}), nil
	})
}

func (b *bench) earlierWriter(ctx context.Context, s *site, fresh []workload.NewShare) ([]*contender, error) {
	return b.asEarlier(earlierGrants, func() (*contender, error) {
		urls, key, err := b.earlierCopy(ctx, s, earlierWritesDatabase)
		return granter(earlierGrants, urls, key, fresh), err
	})
}
