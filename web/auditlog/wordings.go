package auditlog

import (
	"maps"
	"slices"
	"strings"

	"github.com/rolecall/rolecall/web/ui"
)

// wording is how one action reads after its actor's name. Reading.fill lists the slots.
type wording struct {
	icon     ui.IconName
	tone     ui.Tone
	sentence string
	// own replaces sentence when the actor is the target.
	own string
}

// recorded is for another service's action, or one that a newer release wrote.
var recorded = wording{ui.IconInbox, ui.Neutral, "recorded {action} on {target}", "recorded {action}"}

// endChanges replace the sentences of actions in whose entry the roles are the same before and after.
var endChanges = map[string]wording{
	"user.role_changed": {ui.IconClock, ui.Info, "let {target} keep the role {after.roles}{for good}",
		"kept their own role {after.roles}{for good}"},
	"rolecall.grant.updated": {ui.IconClock, ui.Info,
		"let {target} keep the role {after.role} in {domain}{for good}",
		"kept their own role {after.role} in {domain}{for good}"},
}

// These replace the sentences of actions whose entry has an end that had passed when it was written: the new end of a
// grant, and the one that a membership had.
var (
	endedAtOnce = wording{ui.IconUserRemove, ui.Danger, "removed {target} from {domain}", "left {domain}"}
	ranOut      = wording{ui.IconClock, ui.Neutral, "closed the ended membership of {target} in {domain}", ""}
)

// These replace the sentences of actions whose entry shows that something narrower happened.
var (
	discarded = wording{ui.IconUndo, ui.Neutral,
		"discarded the edits made in SQL, so version {id} of the policy stayed", ""}
	memberRoleChanged = wording{ui.IconShield, ui.Info,
		"changed the role of {target} in {domain} from {before.role} to {after.role}",
		"changed their own role in {domain} from {before.role} to {after.role}"}
	offerTaken = wording{ui.IconMail, ui.Neutral,
		"now has an account, so the role {before.role} in {domain} no longer waits for them", ""}
	roleRenamed   = wording{ui.IconEdit, ui.Neutral, "renamed the role {former label} in {domain} to {target}", ""}
	roleDescribed = wording{ui.IconEdit, ui.Neutral, "changed the description of the role {target} in {domain}", ""}
)

var wordings = map[string]wording{
	"user.created": {ui.IconUserAdd, ui.Success, "created the user {target}", "signed up"},
	"user.updated": {ui.IconEdit, ui.Neutral, "changed the {fields} of {target}", "changed their {fields}"},
	"user.role_changed": {ui.IconShield, ui.Info, "changed the role of {target} from {before.roles} to {after.roles}",
		"changed their own role from {before.roles} to {after.roles}"},
	"user.suspended":    {ui.IconBan, ui.Danger, "suspended {target}", ""},
	"user.reinstated":   {ui.IconUndo, ui.Success, "reinstated {target}", ""},
	"user.offboarded":   {ui.IconUserRemove, ui.Danger, "offboarded {target}", ""},
	"user.deleted":      {ui.IconTrash, ui.Danger, "deleted the user {target}", ""},
	"user.erased":       {ui.IconTrash, ui.Danger, "had the user {id} erased", ""},
	"audit.erased":      {ui.IconTrash, ui.Warning, "erased the user {id} from earlier entries", ""},
	"user.password_set": {ui.IconLock, ui.Warning, "set the password of {target}", "set their password"},

	"auth.signed_in":  {ui.IconSignIn, ui.Neutral, "started a session for {target}", "signed in"},
	"auth.signed_out": {ui.IconSignOut, ui.Neutral, "ended a session of {target}", "signed out"},
	"identity.linked": {ui.IconLink, ui.Info, "linked {target} to an identity at {after.issuer}",
		"linked their identity at {after.issuer}"},
	"identity.unlinked": {ui.IconLink, ui.Warning, "unlinked {target} from an identity at {before.issuer}",
		"unlinked their identity at {before.issuer}"},
	"impersonation.started": {ui.IconEye, ui.Warning, "began to impersonate {target}", "began a session"},
	"impersonation.ended":   {ui.IconEye, ui.Neutral, "ended the impersonation of {target}", "ended a session"},

	"auth.signed_out_everywhere": {ui.IconSignOut, ui.Warning, "signed {target} out everywhere",
		"signed out everywhere"},
	"mfa.enrolled": {ui.IconLock, ui.Success, "set up an authenticator for {target}",
		"set up an authenticator"},
	"mfa.removed": {ui.IconLock, ui.Danger, "removed the authenticator of {target}",
		"removed their authenticator"},
	"mfa.recovery_code_used": {ui.IconLock, ui.Warning, "used a recovery code of {target}",
		"used a recovery code"},
	"mfa.recovery_codes_renewed": {ui.IconLock, ui.Info, "replaced the recovery codes of {target}",
		"replaced their recovery codes"},
	"user.reset_link_created": {ui.IconLink, ui.Warning, "made a password reset link for {target}",
		"made a password reset link"},
	"user.verification_link_created": {ui.IconLink, ui.Info, "made a verification link for {target}",
		"made a verification link"},
	"user.flagged": {ui.IconAlert, ui.Danger,
		"flagged {target}, who was deleted at the provider and still owns things", ""},
	"rolecall.secret_key_replaced": {ui.IconKey, ui.Danger, "replaced the secret key", ""},
	"signing_key.rotated":          {ui.IconKey, ui.Info, "retired the signing key {target}", ""},
	"signing_key.revoked":          {ui.IconKey, ui.Danger, "revoked the signing key {target}", ""},

	"agency.created": {ui.IconBuilding, ui.Success, "created {the target}", ""},
	"agency.updated": {ui.IconEdit, ui.Neutral, "changed the {fields} of {the target}", ""},
	"agency.transferred": {ui.IconTransfer, ui.Info,
		"transferred {the target} from {before.owner} to {after.owner}", ""},
	"agency.deleted": {ui.IconTrash, ui.Danger, "deleted {the target}", ""},
	"folder.created": {ui.IconFolder, ui.Success, "created {the target}", ""},
	"folder.updated": {ui.IconEdit, ui.Neutral, "renamed {the former name} to {target}", ""},
	"folder.transferred": {ui.IconTransfer, ui.Info,
		"transferred {the target} from {before.owner} to {after.owner}", ""},
	"folder.deleted": {ui.IconTrash, ui.Danger, "deleted {the target}", ""},

	"rolecall.domain.created":   {ui.IconFolder, ui.Success, "created {the target}", ""},
	"rolecall.domain.renamed":   {ui.IconEdit, ui.Neutral, "renamed {the former name} to {target}", ""},
	"rolecall.domain.moved":     {ui.IconTransfer, ui.Info, "moved {the target} to {parent}", ""},
	"rolecall.domain.moved_out": {ui.IconTransfer, ui.Warning, "moved {the target} out of {domain}", ""},
	"rolecall.domain.moved_in":  {ui.IconTransfer, ui.Info, "moved {the target} into {domain}", ""},
	"rolecall.domain.transferred": {ui.IconTransfer, ui.Info,
		"transferred {the target} from {before.owner} to {after.owner}", ""},
	"rolecall.domain.restricted":     {ui.IconLock, ui.Warning, "restricted {the target}", ""},
	"rolecall.domain.unrestricted":   {ui.IconLock, ui.Info, "lifted the restriction of {the target}", ""},
	"rolecall.domain.attributes_set": {ui.IconEdit, ui.Info, "set attributes of {the target}", ""},
	"rolecall.user.attributes_set":   {ui.IconEdit, ui.Info, "set attributes of {target}", "set their own attributes"},
	"rolecall.domain.closed":         {ui.IconTrash, ui.Danger, "closed {the target}, to delete it in parts", ""},
	"rolecall.domain.deleted":        {ui.IconTrash, ui.Danger, "deleted {the target}", ""},

	"rolecall.grant.created": {ui.IconUserAdd, ui.Success, "gave {target} the role {after.role} in {domain}",
		"became {after.role} of {domain}"},
	"rolecall.grant.updated": {ui.IconEdit, ui.Info, "set the role of {target} in {domain} to {after.role}",
		"set their own role in {domain} to {after.role}"},
	"rolecall.grant.removed": {ui.IconUserRemove, ui.Danger, "took the role {before.role} in {domain} from {target}",
		"gave up the role {before.role} in {domain}"},
	"rolecall.grant.expired": {ui.IconClock, ui.Neutral,
		"removed the ended role {before.role} of {target} in {domain}", ""},
	"rolecall.offer.created": {ui.IconMail, ui.Info, "offered {target} the role {after.role} in {domain}", ""},
	"rolecall.offer.ended": {ui.IconMail, ui.Neutral,
		"closed the offer to {target} of the role {before.role} in {domain}", ""},

	"rolecall.role.created": {ui.IconShield, ui.Success,
		"defined the role {target} in {domain}, with {after.permissions}", ""},
	"rolecall.role.updated": {ui.IconShield, ui.Info, "changed the role {target} in {domain} to {after.permissions}", ""},
	"rolecall.role.deleted": {ui.IconTrash, ui.Danger, "deleted the role {target} of {domain}", ""},

	"invitation.created": {ui.IconMail, ui.Info, "invited {target} to {domain} as {after.role}", ""},
	"invitation.accepted": {ui.IconUserAdd, ui.Success, "accepted the invitation of {target} to {domain}",
		"accepted the invitation to {domain}"},
	"invitation.declined": {ui.IconMail, ui.Neutral, "declined the invitation of {target} to {domain}",
		"declined the invitation to {domain}"},
	"invitation.revoked": {ui.IconMail, ui.Warning, "revoked the invitation of {target} to {domain}", ""},
	"invitation.expired": {ui.IconClock, ui.Neutral, "closed the expired invitation of {target} to {domain}", ""},
	"member.added": {ui.IconUserAdd, ui.Success, "added {target} to {domain} as {after.role}",
		"joined {domain} as {after.role}"},
	"member.updated": {ui.IconEdit, ui.Info, "changed the {fields} of {target} in {domain}",
		"changed their own {fields} in {domain}"},
	"member.became_owner": {ui.IconTransfer, ui.Info, "made {target} the owner of {domain}",
		"became the owner of {domain}"},
	"member.deactivated": {ui.IconBan, ui.Danger, "deactivated {target} in {domain}", ""},
	"member.reactivated": {ui.IconUndo, ui.Success, "reactivated {target} in {domain}", ""},
	"member.removed":     {ui.IconUserRemove, ui.Danger, "removed {target} from {domain}", "left {domain}"},
	"share.created": {ui.IconFolder, ui.Success, "shared {domain} with {target} at the level {after.level}",
		"kept {domain} at the level {after.level}"},
	"share.updated": {ui.IconFolder, ui.Info,
		"changed the level of {target} in {domain} from {before.level} to {after.level}", ""},
	"share.removed": {ui.IconFolder, ui.Danger, "stopped sharing {domain} with {target}", "left {domain}"},

	"rolecall.webhook.created":  {ui.IconKey, ui.Warning, "created a webhook to {target}", ""},
	"rolecall.webhook.updated":  {ui.IconKey, ui.Warning, "changed the webhook to {target}", ""},
	"rolecall.webhook.replayed": {ui.IconUndo, ui.Info, "moved the webhook to {target} to another event", ""},
	"rolecall.webhook.rotated":  {ui.IconKey, ui.Info, "gave the webhook to {target} a new secret", ""},
	"rolecall.webhook.gone":     {ui.IconBan, ui.Warning, "paused the webhook to {target}, which answered 410 Gone", ""},
	"rolecall.webhook.deleted":  {ui.IconKey, ui.Danger, "deleted the webhook to {target}", ""},

	"key.created": {ui.IconKey, ui.Success, "created the key {target}", ""},
	"key.updated": {ui.IconKey, ui.Warning, "changed the {fields} of the key {target}", ""},
	"key.rotated": {ui.IconKey, ui.Warning, "rotated the key {target}", ""},
	"key.revoked": {ui.IconKey, ui.Danger, "revoked the key {target}", ""},

	"policy.initialized":    {ui.IconShield, ui.Neutral, "set the database up with the policy {target}", ""},
	"policy.applied":        {ui.IconShield, ui.Info, "applied version {id} of the policy", ""},
	"policy.rolled_back":    {ui.IconUndo, ui.Warning, "rolled the policy back, as version {id}", ""},
	"policy.reloaded":       {ui.IconRefresh, ui.Info, "reloaded the policy, at version {id}", ""},
	"policy.reload_refused": {ui.IconAlert, ui.Danger, "asked for a reload that was refused, so version {id} stayed", ""},
	"import.completed": {ui.IconUpload, ui.Info,
		"imported {target}: {metadata.created} created, {metadata.updated} updated", ""},
	"settings.changed": {ui.IconSettings, ui.Warning, "{switches}", ""},
}

// Actions lists every action that has a sentence of its own.
func Actions() []string { return slices.Sorted(maps.Keys(wordings)) }

// actionChoices is some actions with each family before its members, and the one chosen even if it is neither.
func actionChoices(actions []string, chosen string) []ui.Option {
	options := []ui.Option{{Label: "Any action"}}
	var last string
	for _, action := range actions {
		if family := action[:strings.LastIndexByte(action, '.')]; family != last {
			options, last = append(options, ui.Option{Value: family + ".*"}), family
		}
		options = append(options, ui.Option{Value: action, Label: "\u2003" + action})
	}
	if !slices.ContainsFunc(options, func(o ui.Option) bool { return o.Value == chosen }) {
		options = append(options, ui.Option{Value: chosen})
	}
	return options
}
