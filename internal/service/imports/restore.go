package imports

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/access"
	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/snapshot"
)

// The ranks of a snapshot's lines. Between rankRoles and rankLast, each level of the tree has two.
const (
	rankMakeWay = iota
	rankUsers
	rankAccounts
	rankDomains
	rankRoles
	rankLast = rankRoles + 2*(domain.MaxAbove+2)
)

// restore translates what a snapshot has and the database lacks. It removes no role or grant, so it refuses a database
// that holds access which the snapshot lacks: the two would decide differently.
type restore struct {
	*draft
	file, here *snapshot.Snapshot
	next       *policy.Policy
	now        time.Time
	conflicts  snapshot.Faults
	// successors take the place of a first admin with their address, by that admin's id.
	successors map[string]domain.User
	// depths count the domains at and above each.
	depths map[string]int
}

func (run *importRun) source() string {
	return cmp.Or(domain.OrZero(run.in.Foreign).Source, "Rolecall")
}

func (run *importRun) readSnapshot() (whole part, err error) {
	file := domain.OrZero(run.in.Foreign).Snapshot
	if run.in.Chunk != 0 {
		return whole, domain.Invalid("chunk", "is not for a file of everything, which is all or nothing")
	} else if file == nil {
		if file, err = snapshot.Read([]byte(run.in.CSV)); err != nil {
			return whole, err
		}
	}
	next, err := file.Check()
	if err == nil {
		run.replacement, err = run.policies.PlanReplacement(run.actor, next)
	}
	return part{isLast: true, translate: func(d *draft) error {
		r := restore{draft: d, next: next, now: time.Now(), successors: map[string]domain.User{},
			depths: map[string]int{}}
		if r.file = file.AsOf(r.now, next); len(r.file.Grants) < len(file.Grants) {
			r.warn("grants that have ended since the export are left out: %d", len(file.Grants)-len(r.file.Grants))
		}
		return r.translate()
	}}, err
}

func (p *restore) translate() (err error) {
	if err := p.replacement.Check(p.tx); err != nil {
		return explainMisfit(err)
	} else if p.here, err = readAll(p.tx); err != nil {
		return err
	}
	if dropped := p.replacement.DroppedRules(); len(dropped) > 0 && p.tx.Policy.Name == p.next.Name {
		p.warn("the new policy lacks rules of the one in force: %s", strings.Join(dropped, "; "))
	}
	p.basis, p.result.PolicyChanged, p.result.Written = access.Restore, p.replacement.Changes(), &Counts{}
	p.translateUsers()
	p.translateIdentities()
	p.translateDomains()
	p.translateDirectories()
	p.translateRoles()
	p.translateGrants()
	return explainMisfit(p.conflicts.Err())
}

// add adds a line, and counts it.
func (p *restore) add(count *int, rank int, what string, changes ...access.Change) *line {
	*count++
	p.lines = append(p.lines, &line{rank: rank, what: what, changes: changes})
	return p.lines[len(p.lines)-1]
}

// parse reads a domain of a snapshot that has been checked.
func parse(text string) domain.Domain {
	where, _ := domain.ParseDomain(cmp.Or(text, domain.Platform.String()))
	return where
}

// explainMisfit adds the way out to a refusal that is about what the database holds.
func explainMisfit(err error) error {
	if err == nil || len(domain.AsError(err).Problems) == 0 {
		return err
	}
	var reasons []string
	for _, problem := range domain.AsError(err).Problems {
		reasons = append(reasons, problem.Message)
	}
	return snapshot.Refusal(append(reasons,
		"An import removes no role or grant. Mend these, or import into a new database, which may have its first admin.")...)
}

func index[T any, K comparable](items []T, key func(T) K) map[K]T {
	byKey := make(map[K]T, len(items))
	for _, item := range items {
		byKey[key(item)] = item
	}
	return byKey
}

func (p *restore) translateIdentities() {
	here := index(p.here.Identities, domain.StoredIdentity.Link)
	for _, i := range p.file.Identities {
		stored, exists := here[i.Link()]
		holder := domain.OrZero(stored.UserID)
		if successor, found := p.successors[holder]; found {
			holder = successor.ID
		}
		switch {
		case !exists:
			p.add(&p.result.Written.Identities, rankAccounts, "the identity "+i.Subject+" at "+i.Issuer).identity = &i
		case holder != domain.OrZero(i.UserID):
			p.conflicts.Add("the identity %s at %s stands for someone else here", i.Subject, i.Issuer)
		}
	}
}

func (p *restore) translateDomains() {
	here := index(p.here.Domains, func(d snapshot.Domain) string { return d.Domain })
	for _, d := range p.file.Domains {
		stored, exists := here[d.Domain]
		delete(here, d.Domain)
		var changes []access.Change
		what := d.Domain + ": " + d.Name
		switch p.depths[d.Domain] = p.depths[d.Parent] + 1; {
		case !exists:
			changes = append(changes,
				access.AddDomain{Domain: parse(d.Domain), Name: d.Name, Owner: d.Owner, Parent: parse(d.Parent),
					CreatedBy: d.CreatedBy, Marks: access.Marks{Restricted: &d.Restricted, Attributes: d.Attributes}})
		case stored.Parent != d.Parent || stored.Owner != d.Owner:
			p.conflicts.Add("%s has another parent or owner here", d.Domain)
		case stored.Restricted != d.Restricted || !stored.Attributes.Equals(d.Attributes):
			p.conflicts.Add("%s has other attributes here, or another restriction", d.Domain)
		case stored.RequireMFA && !d.RequireMFA:
			p.conflicts.Add("%s requires a second factor here, and not in the file", d.Domain)
		}
		if d.RequireMFA && !stored.RequireMFA {
			changes = append(changes, access.RequireMFA{Tenant: parse(d.Domain), IsRequired: true})
			what += ", which requires a second factor"
		}
		// A quota that is set here may be newer than the file, and stays.
		if none := (domain.Quota{}); d.Quota() != none && stored.Quota() == none {
			changes = append(changes, access.SetQuota{Tenant: parse(d.Domain), MaxMembers: domain.Stated(d.MaxMembers),
				MaxDailyMails: domain.Stated(d.MaxDailyMails)})
		} else if d.Quota() != none && !d.Quota().Equals(stored.Quota()) {
			p.warn("%s keeps the max_members and max_daily_mails that it has here", d.Domain)
		}
		if len(d.EmailDomains) > 0 && len(stored.EmailDomains) == 0 {
			changes = append(changes, access.SetEmailDomains{Tenant: parse(d.Domain), Domains: d.EmailDomains})
			what += ", with addresses at " + strings.Join(d.EmailDomains, ", ")
		} else if len(d.EmailDomains) > 0 && !slices.Equal(d.EmailDomains, stored.EmailDomains) {
			p.warn("%s keeps the email_domains that it has here", d.Domain)
		}
		if len(changes) > 0 {
			p.add(&p.result.Written.Domains, rankDomains, what, changes...)
		}
	}
	for _, d := range p.here.Domains {
		if _, onlyHere := here[d.Domain]; onlyHere && (d.Owner != "" || d.Parent != "") {
			p.conflicts.Add("%s is in this database, and not in the file", d.Domain)
		}
	}
}

// translateRoles goes down the tree, with translateGrants. A name means the nearest custom role, so a grant of one that
// is further up is made before the nearer one exists.
func (p *restore) translateRoles() {
	here := index(p.here.Roles, roleKey)
	for _, r := range p.file.Roles {
		stored, exists := here[roleKey(r)]
		if more := usecase.Without(stored.Permissions, r.Permissions); len(more) > 0 {
			p.conflicts.Add("in this database, and not in the file, the role %s of %s holds %s", r.Name, r.Domain,
				strings.Join(more, ", "))
		} else if words := missingWords(r, stored); !exists || len(stored.Permissions) < len(r.Permissions) ||
			words.AreGiven() {
			p.putRole(r, access.PutRole{Domain: parse(r.Domain), RoleWords: words}).rank = rankRoles + 2*p.depths[r.Domain]
			p.result.Written.Roles++
		}
	}
}

// missingWords are those that a role has in the file, and lacks here. Those here may be newer, and stay.
func missingWords(inFile, here domain.CustomRole) (words access.RoleWords) {
	if here.Label == "" {
		words.Label = domain.OrNil(inFile.Label)
	}
	if here.Description == "" {
		words.Description = domain.OrNil(inFile.Description)
	}
	return words
}

func (p *restore) translateGrants() {
	here, wanted := index(p.here.Grants, snapshot.Grant.Key), index(p.file.Grants, snapshot.Grant.Key)
	for _, g := range p.here.Grants {
		if other, found := wanted[g.Key()]; !found {
			p.conflicts.Add("in this database, and not in the file, %s is %s of %s", g.Subject, g.Role, g.Domain)
		} else if !domain.SameEnd(g.ExpiresAt, other.ExpiresAt) || g.DefinedIn != other.DefinedIn ||
			!g.Attributes.Equals(other.Attributes) {
			p.conflicts.Add("%s is %s of %s on other terms here", g.Subject, g.Role, g.Domain)
		}
	}
	for _, g := range p.file.Grants {
		if _, exists := here[g.Key()]; !exists {
			to, _ := domain.ParseGrantee(g.Subject)
			p.add(&p.result.Written.Grants, rankRoles+2*cmp.Or(p.depths[g.DefinedIn], domain.MaxAbove+1)+1,
				g.Subject+": "+g.Role+" in "+g.Domain,
				access.Grant{Domain: parse(g.Domain), To: to, Role: g.Role, End: domain.Stated(g.ExpiresAt),
					Attributes: g.Attributes})
		}
	}
}
