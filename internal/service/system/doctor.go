package system

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/internal/service/accounts"
	"github.com/rolecall/rolecall/internal/service/policies"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/store"
)

// The outcomes of one of the doctor's checks.
const (
	CheckOK      = "ok"
	CheckWarning = "warning"
	CheckFailed  = "failed"
)

// DoctorReport is the result of every check.
type DoctorReport struct {
	// Healthy is false if any check failed. A warning leaves it true.
	Healthy bool      `json:"healthy"`
	Checks  []Finding `json:"checks"`
}

// Finding is the result of one check.
type Finding struct {
	Name    string   `json:"name"`
	Summary string   `json:"summary" doc:"What was found, well or not."`
	Status  string   `json:"status"`
	Faults  []string `json:"faults"`
	// Advice says what to do about the faults.
	Advice string `json:"advice,omitempty"`
}

var doctorActor = domain.SystemActor("doctor")

type doctorCheck struct {
	// ifWell and ifNot are its two summaries.
	name, ifWell, ifNot, severity, advice string
	find                                  func(*gate.ReadTx) ([]string, error)
}

var doctorChecks = []doctorCheck{
	{"schema", "The schema is as the migrations made it", "The schema was changed by hand", CheckFailed,
		"Put each back as the migrations made it. " +
			"Without its triggers, a change is neither audited nor heard of by the servers.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.SchemaFaults() }},
	{"row_security", "Row-level security guards every table", "Row-level security has gaps", CheckFailed,
		"Enable row-level security again, and revoke the grants and drop the policies that were added by hand.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.RowSecurityFaults() }},
	{"grants", "Casbin's g rows match the grant tables", "Casbin's g rows differ from the grant tables", CheckFailed,
		"A table was changed while its triggers were off. With them on, take each such grant away and give it again.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.GrantDrift() }},
	{"rules", "Casbin's p rows match the accepted policy",
		"Casbin's p rows differ from the accepted policy", CheckFailed,
		`Run "rolecall policy reload" to accept the edits, or apply the exported policy to discard them.`, findPendingEdits},
	{"policy", "The SQL functions have the accepted policy",
		"The SQL functions differ from the accepted policy", CheckFailed,
		"Apply the exported policy with any change, even to a comment, and give holders of an unknown role another.",
		findPolicyDrift},
	{"admin", "An active admin exists", "There is no active admin", CheckFailed,
		`Run "rolecall admin create".`, findNoAdmin},
	{"admin_sign_in", "An admin has a way to sign in", "No admin has a way to sign in", CheckWarning,
		`Run "rolecall admin create" with an admin's address, unless they will sign in through an identity provider.`,
		findNoSignIn},
	{"audit_log", "The audit log ends where it should", "The audit log does not end where it should", CheckFailed,
		`Run "rolecall audit verify".`, findCutLog},
	{"write_lock", "No other program has held up changes within a day",
		"Another program has held up changes within a day", CheckWarning,
		"Have that program commit promptly after it changes or locks a row of Rolecall's.", findBlockers},
	{"removals", "No deletion or offboarding is stuck", "A deletion or offboarding is stuck", CheckWarning,
		"It is denied everything meanwhile. Remove the cause, and a server finishes it within two minutes.",
		findStuckRemovals},
	{"member_dates", "No active membership has an expiry date", "An active membership has an expiry date", CheckWarning,
		"Such a date ends nothing. Remove the member, or set expires_at to null.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.DatedMembers() }},
	{"owners", "Every tenant's owner has a role that may own one", "A tenant's owner has a role that may own none",
		CheckWarning, "They have it now, or once a temporary role ends. Transfer the tenant, or change their role.",
		findUnfitOwners},
	{"routes", "Every route pattern means what it seems to",
		"A route pattern does not mean what it seems to", CheckWarning,
		"Write a parameter as a whole segment, :name or {name}, and apply the policy.", findUnclearRoutes},
	{"mail", "No mail is held up", "Mail is held up", CheckWarning,
		"Check --smtp-url, --mail-from and the mail server. They go out once that is mended.",
		findUnsentMail(false, "messages that wait for another try")},
	{"mail_given_up", "No mail was given up within a week", "Mail was given up within a week", CheckWarning,
		"The console's Mail page lists them.",
		findUnsentMail(true, "messages that were given up")},
	{"token_role", "The token_role names no claim that users are known to write",
		"The token_role names a claim that users can write", CheckWarning,
		"It gives no role until the policy is mended and applied.",
		func(tx *gate.ReadTx) ([]string, error) { return problemsOf(tx.Policy.CheckTokenRole()), nil }},
	{"addresses", "Every address is stored in one Unicode form",
		"An address is stored in another Unicode form", CheckWarning,
		"Each signs in with its own spelling. Of two accounts change one's address; a lone one's, write as shown in SQL.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.UnfoldedAddresses() }},
	{"identities", "Nobody has a second account through a provider",
		"Someone may have a second account through a provider", CheckWarning,
		"If they are one person, unlink the identity, link it to the other account, and offboard the first.",
		func(tx *gate.ReadTx) ([]string, error) { return tx.Doctor.SecondAccounts() }},
	{"webhooks", "No webhook is held up", "A webhook is held up", CheckWarning,
		"Its events wait. Mend the receiver, or rotate a secret that cannot be read.", findStuckWebhooks},
	{"search_index", "Searching users has an index", "Searching users has no index", CheckWarning,
		"Install the extension pg_trgm, and create the index users_search as migration 21 does.", findNoSearchIndex},
}

// secretKeyChecks compare the database with this process's key. Having no key is only a warning, since a
// command may be run far from the servers.
func (s *Service) secretKeyChecks() []doctorCheck {
	return []doctorCheck{
		{"secret_key", "No other secret key than the database's is in use",
			"Another secret key than the database's is in use", CheckFailed,
			accounts.SecretKeyAdvice,
			func(tx *gate.ReadTx) ([]string, error) { return accounts.FindWrongSecretKey(tx, s.options.Secrets) }},
		{"secrets", "Every encrypted secret can be read", "An encrypted secret cannot be read", CheckWarning,
			accounts.SecretKeyAdvice + " Users then set their authenticators up again.",
			func(tx *gate.ReadTx) ([]string, error) { return accounts.FindUnreadableSecrets(tx, s.options.Secrets) }},
	}
}

// Doctor checks the database on one snapshot, and changes nothing.
func (s *Service) Doctor(ctx context.Context, actor domain.Actor, _ usecase.None) (DoctorReport, error) {
	if err := s.gate.Decide(actor, viewSystem, nil); err != nil {
		return DoctorReport{}, err
	}
	// The checks read the catalog and every table, which no caller's own rights cover.
	return gate.Result(ctx, s.gate.Read, doctorActor, gate.System,
		func(tx *gate.ReadTx) (DoctorReport, error) {
			report := DoctorReport{Healthy: true}
			for _, e := range slices.Concat(doctorChecks, s.secretKeyChecks()) {
				finding := Finding{Name: e.name, Summary: e.ifWell, Status: CheckOK, Faults: []string{}}
				err := tx.Attempt(func() error {
					faults, err := e.find(tx)
					finding.Faults = append(finding.Faults, faults...)
					return err
				})
				switch {
				case domain.HasCode(err, domain.CodeUnavailable) && domain.AsError(err).Reason != store.ErrSchemaMissing.Reason:
					return report, err
				case err != nil:
					finding.Faults = append(finding.Faults, "the check could not run: "+domain.Detail(err))
					finding.Summary = "Could not check: " + e.ifWell
				case len(finding.Faults) > 0:
					finding.Summary = e.ifNot
				}
				if len(finding.Faults) > 0 {
					finding.Status, finding.Advice = e.severity, e.advice
				}
				report.Healthy = report.Healthy && finding.Status != CheckFailed
				report.Checks = append(report.Checks, finding)
			}
			return report, nil
		})
}

func findPendingEdits(tx *gate.ReadTx) ([]string, error) {
	edited, err := policies.HasPendingEdits(tx)
	return usecase.FaultIf(edited, "the p rows of casbin_rule differ from version %d", tx.Facts.PolicyVersion), err
}

func findPolicyDrift(tx *gate.ReadTx) ([]string, error) {
	latest, err := tx.Private.Rules.LatestVersion()
	if err != nil {
		return nil, err
	}
	if latest != tx.Facts.PolicyVersion {
		return nil, domain.ErrNotReady
	}
	drift, err := tx.Doctor.PolicyDrift(tx.Policy)
	if err != nil {
		return nil, err
	}
	unknown, err := tx.Doctor.UnknownRoles()
	return append(drift, unknown...), err
}

func findNoAdmin(tx *gate.ReadTx) ([]string, error) {
	role := tx.Policy.Platform.AdminRole
	exists, err := tx.NoRLS.HasActiveHolder(role, "")
	return usecase.FaultIf(err == nil && !exists, "no active user holds %s", role), err
}

func findNoSignIn(tx *gate.ReadTx) ([]string, error) {
	possible, err := tx.NoRLS.AnyHolderHasCredentials(tx.Policy.Platform.AdminRole)
	return usecase.FaultIf(err == nil && !possible && !tx.Facts.Settings.DemoSignIn,
		"no admin has a password or a linked identity"), err
}

func findCutLog(tx *gate.ReadTx) ([]string, error) {
	heads, err := tx.Private.State.Heads()
	return usecase.FaultIf(heads.AuditHead != heads.LastAuditID, "the last entry is %d, but should be %d",
		heads.LastAuditID, heads.AuditHead), err
}

func findNoSearchIndex(tx *gate.ReadTx) ([]string, error) {
	exists, err := tx.Doctor.HasSearchIndex()
	return usecase.FaultIf(err == nil && !exists, "every search reads all users"), err
}

func findBlockers(tx *gate.ReadTx) (faults []string, err error) {
	blockers, err := tx.Doctor.RecentBlockers()
	for _, b := range blockers {
		what := "held a row that a change needed"
		if b.HoldsLock {
			what = "held the write lock"
		}
		if b.Ended {
			what += ", and its session has ended"
		}
		faults = append(faults, fmt.Sprintf("%s: the application %q (database user %s, process %d) %s",
			b.SeenAt.UTC().Format(time.RFC3339), b.Application, b.DBUser, b.PID, what))
	}
	return faults, err
}

func findUnfitOwners(tx *gate.ReadTx) ([]string, error) {
	found, _, err := tx.NoRLS.GrantsToReview(store.UnfitOwners, domain.Platform, tx.Policy.BarredOwners(), "",
		domain.Paging{Limit: new(10)})
	return domain.MapPage(found, func(g domain.Grant) string { return g.Subject + " owns " + g.Domain }).Items, err
}

func findUnclearRoutes(tx *gate.ReadTx) ([]string, error) {
	return problemsOf(tx.Policy.CheckRoutesAreClear()), nil
}

func problemsOf(refusal error) (faults []string) {
	for _, problem := range policy.ProblemsOf(refusal) {
		faults = append(faults, problem.String())
	}
	return faults
}

func findStuckWebhooks(tx *gate.ReadTx) (faults []string, err error) {
	all, err := tx.Private.Webhooks.All()
	if err != nil {
		return nil, err
	}
	unreadable, err := tx.Private.Webhooks.SealedElsewhere()
	for _, w := range all {
		if slices.Contains(unreadable, w.ID) {
			faults = append(faults, fmt.Sprintf("the webhook %s: its secret is under another key", w.ID))
		} else if w.IsFailing() {
			faults = append(faults, fmt.Sprintf("the webhook %s, after event %d: %s", w.ID, w.DeliveredThrough, w.LastError))
		}
	}
	return faults, err
}

func findStuckRemovals(tx *gate.ReadTx) (faults []string, err error) {
	stuck, err := tx.Doctor.StuckRemovals()
	for _, r := range stuck {
		faults = append(faults, fmt.Sprintf("the %s %s: %s", r.Kind, r.ID, r.LastError))
	}
	return faults, err
}
