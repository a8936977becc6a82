// Package auditlog draws the audit log: an entry as a sentence, a timeline of them, and the log's own pages.
package auditlog

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/policy"
	"github.com/rolecall/rolecall/web/ui"
	"github.com/rolecall/rolecall/web/view"
)

// Options say what a reader can follow from an entry.
type Options struct {
	// Policy gives the kinds of domain their labels.
	Policy *policy.Policy
	// LinkUsers links people to their pages, and LinkEntries each entry to its own.
	LinkUsers, LinkEntries bool
	// MayErase offers to erase a user who was deleted.
	MayErase bool
	// Plain is nil for the platform's own log, which has exact names.
	Plain *Plain
}

// EntryPath is the address of an entry's page.
func EntryPath(id int64) string { return "/admin/audit/" + strconv.FormatInt(id, 10) }

// part is a piece of a sentence: plain words, a name that someone chose, an exact value, or a moment.
type part struct {
	text       string
	name, code bool
	href       string
	at         time.Time
}

// object is a JSON object whose values are read only when they are shown.
type object map[string]json.RawMessage

// parseObject gives nothing for a value that is not an object, as in another service's metadata.
func parseObject(raw json.RawMessage) (o object) {
	_ = json.Unmarshal(raw, &o)
	return o
}

// text shows a value: a string as it is, a list of strings with commas, null as nothing, and the rest as JSON.
func (o object) text(key string) string {
	var text string
	var list []string
	switch raw := o[key]; {
	case raw == nil || json.Unmarshal(raw, &text) == nil:
		return text
	case json.Unmarshal(raw, &list) == nil:
		return strings.Join(list, ", ")
	default:
		return string(raw)
	}
}

// roles shows the roles of a user or a grant, whatever their order.
func (o object) roles() string {
	return o.text("role") + strings.Join(slices.Sorted(slices.Values(o.lines("roles"))), " ")
}

// reading is an entry with its metadata parsed.
type reading struct {
	*domain.AuditEntry
	Options
	metadata, before, after object
	wording
}

func read(e *domain.AuditEntry, options Options) *reading {
	r := &reading{AuditEntry: e, Options: options, metadata: parseObject(e.Metadata)}
	r.before, r.after = parseObject(r.metadata["before"]), parseObject(r.metadata["after"])
	// Another service's entry is never worded like one of ours.
	if known, ok := wordings[e.Action]; ok && !r.isExternal() {
		r.wording = cmp.Or(r.narrowerWording(), known)
	} else if r.wording = recorded; e.TargetID == "" && e.TargetLabel == "" {
		r.sentence = r.own
	}
	return r
}

// narrowerWording is empty unless the entry says more than its action does.
func (r *reading) narrowerWording() wording {
	isSame := func(key string) bool { return r.before.text(key) == r.after.text(key) }
	switch ending, mayEnd := endChanges[r.Action]; {
	case r.Action == "rolecall.grant.updated" && r.hadEnded(r.after):
		return endedAtOnce
	case r.Action == "member.removed" && r.hadEnded(r.before):
		return ranOut
	case r.Action == "rolecall.offer.ended" && r.Plain != nil && r.metadata.text("verified") == "true":
		return offerTaken
	case mayEnd && r.before.roles() == r.after.roles():
		return ending
	case r.Action == "share.removed" && r.metadata.text("became_owner") == "true":
		return wordings["member.became_owner"]
	case (r.Action == "policy.rolled_back" || r.Action == "policy.applied") && r.after == nil:
		return discarded
	case r.Action == "member.updated" && !isSame("role") && isSame("token_limit"):
		return memberRoleChanged
	case r.Action == "rolecall.role.updated" && isSame("permissions") && !isSame("label"):
		return roleRenamed
	case r.Action == "rolecall.role.updated" && isSame("permissions"):
		return roleDescribed
	}
	return wording{}
}

func (r *reading) hadEnded(side object) bool {
	end, err := time.Parse(time.RFC3339, side.text("expires_at"))
	return err == nil && !end.After(r.CreatedAt)
}

func (r *reading) isExternal() bool { return r.Source != domain.SourceRolecall }

var systemNames = map[string]string{
	"system:cli": "The command line", "system:sighup": "A SIGHUP", "system:anonymous": "A visitor",
}

// who names an actor, which is a user, a key, a database role or a part of the server.
func (r *reading) who(id, label string) []part {
	kind, rest, _ := strings.Cut(id, ":")
	switch {
	case !domain.NamesNoUser(id):
		return []part{r.user(id, label)}
	case kind == "key":
		return []part{{text: "The key "}, {text: label, name: true}}
	case r.Plain != nil && kind == "sql":
		return []part{{text: "The application"}}
	case r.Plain != nil:
		return []part{{text: "The platform"}}
	case kind == "sql":
		return []part{{text: "The database role "}, {text: rest, name: true}}
	}
	return []part{{text: cmp.Or(systemNames[id], "Rolecall")}}
}

func (r *reading) user(id, label string) part {
	if label == domain.Erased {
		return part{text: id + " " + domain.Erased, name: true}
	}
	p := part{text: cmp.Or(label, id), name: true}
	if r.Plain != nil && p.text == id {
		p.text = view.Unnamed(id)
	}
	if r.LinkUsers && !r.isExternal() && (r.Action != "user.deleted" || id != r.TargetID) {
		p.href = view.UserPath(id)
	}
	return p
}

// parts is the whole sentence.
func (r *reading) parts() []part {
	rest, actor, via := r.sentence, r.who(r.ActorID, r.ActorLabel), r.ViaID
	switch isOwn := r.TargetType == "user" && r.TargetID == r.ActorID && !r.isExternal(); {
	case r.wording == offerTaken:
		actor, via = []part{r.target()}, ""
	case isOwn && r.Action == "impersonation.ended" && via != "":
		actor, via = r.who(r.ViaID, r.ViaLabel), ""
	case isOwn && r.ActorLabel == r.ActorID: // A sign-up is stamped before its user has a row.
		rest, actor = cmp.Or(r.own, rest), r.who(r.ActorID, r.TargetLabel)
	case isOwn:
		rest = cmp.Or(r.own, rest)
	}
	parts := slices.Concat(actor, []part{{text: " "}})
	for rest != "" {
		var words, slot string
		words, rest, _ = strings.Cut(rest, "{")
		slot, rest, _ = strings.Cut(rest, "}")
		parts = append(append(parts, part{text: words}), r.fill(slot)...)
	}
	if end, err := time.Parse(time.RFC3339, r.after.text("expires_at")); err == nil && !r.isExternal() &&
		r.wording != endedAtOnce {
		parts = append(parts, part{text: ", until "}, part{at: end})
	}
	if via == "" {
		return parts
	}
	if strings.HasPrefix(r.ViaID, "key:") {
		return append(parts, part{text: ", through the key "}, part{text: r.ViaLabel, name: true})
	}
	return append(parts, part{text: ", impersonated by "}, r.user(r.ViaID, r.ViaLabel))
}

func (r *reading) fill(slot string) []part {
	target := r.TargetType + ":" + r.TargetID
	switch slot {
	case "the target":
		return r.withKind(r.place(cmp.Or(r.TargetLabel, r.TargetID), target))
	case "the former name":
		return r.withKind(part{text: r.before.text("name"), name: true})
	}
	return []part{r.fillOne(slot)}
}

// withKind puts "the document" before the name of one.
func (r *reading) withKind(p part) []part {
	if !p.name {
		return []part{p}
	}
	return []part{{text: "the " + r.kindLabel() + " "}, p}
}

func (r *reading) target() part {
	label := cmp.Or(r.TargetLabel, r.TargetID)
	switch {
	case r.TargetType == "user":
		return r.user(r.TargetID, r.TargetLabel)
	case r.isExternal():
	case r.TargetType == "group":
		return r.place(label, r.TargetID)
	case r.TargetType == "role" && r.Plain != nil:
		label = cmp.Or(r.after.text("label"), r.before.text("label"), domain.Readable(r.TargetID))
	case strings.HasPrefix(r.Action, "rolecall.domain."):
		return r.place(label, r.TargetType+":"+r.TargetID)
	}
	return part{text: label, name: true}
}

func (r *reading) fillOne(slot string) part {
	side, key, _ := strings.Cut(slot, ".")
	switch side {
	case "target":
		return r.target()
	case "id":
		return part{text: r.TargetID}
	case "action":
		if r.Plain != nil {
			return part{text: domain.Readable(r.Action), name: true}
		}
		return part{text: r.Action, code: true}
	case "domain":
		return r.place(r.metadata.text("domain_name"), r.Domain)
	case "parent":
		if r.after.text("parent") == "" {
			return part{text: "the top"}
		}
		return r.place(r.after.text("parent_name"), r.after.text("parent"))
	case "former label":
		return part{text: cmp.Or(r.before.text("label"), domain.Readable(r.TargetID)), name: true}
	case "for good":
		if r.after.text("expires_at") == "" {
			return part{text: " for good"}
		}
	case "fields":
		return part{text: r.changedFields()}
	case "switches":
		return part{text: r.switches()}
	case "before":
		return part{text: cmp.Or(r.value(r.before, key), policy.NoRole), name: true}
	case "after":
		return part{text: cmp.Or(r.value(r.after, key), policy.NoRole), name: true}
	case "metadata":
		return part{text: r.metadata.text(key), name: true}
	}
	return part{}
}

func (r *reading) kindLabel() string {
	name := r.TargetType
	if kind, known := domain.ParseKind(name); known && r.Policy != nil && r.Policy.Kind(kind) != nil {
		return r.Policy.Kind(kind).Label
	}
	return name
}

var fieldNames = map[string]string{
	"email": "e-mail address", "email_verified": "e-mail verification", "maintenance": "maintenance mode",
	"demo_sign_in": "demo sign-in", "expires_at": "end", "require_mfa": "requirement of a second factor",
	"max_members": "seats", "max_daily_mails": "daily mail", "email_domains": "e-mail domains",
}

func fieldName(key string) string { return cmp.Or(fieldNames[key], strings.ReplaceAll(key, "_", " ")) }

func (r *reading) changedFields() string {
	var names []string
	for _, change := range r.changes() {
		if change.Before != change.After {
			names = append(names, fieldName(change.Field))
		}
	}
	return cmp.Or(and(names), "details")
}

func and(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

// changes lists every field of before and after.
func (r *reading) changes() []ui.Change { return compare(r.before, r.after) }

func compare(before, after object) (changes []ui.Change) {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		changes = append(changes, ui.Change{Field: key, Before: before.text(key), After: after.text(key)})
	}
	return changes
}

// switches words a change of settings, such as "turned maintenance mode on".
func (r *reading) switches() string {
	var acts []string
	note := func(name, before, after string) {
		if before != after {
			acts = append(acts, map[string]string{
				"true": "turned " + name + " on", "false": "turned " + name + " off", "": "removed " + name,
			}[after])
		}
	}
	for _, change := range r.changes() {
		if change.Field != "flags" {
			note(fieldName(change.Field), change.Before, change.After)
		}
	}
	for _, flag := range compare(parseObject(r.before["flags"]), parseObject(r.after["flags"])) {
		if flag.Before == "" && flag.After == "false" {
			acts = append(acts, "added the flag "+flag.Field)
		} else {
			note("the flag "+flag.Field, flag.Before, flag.After)
		}
	}
	if len(acts) == 0 || len(acts) > 3 {
		return "changed the settings"
	}
	return and(acts)
}

// remark is what whoever made the change said of it.
func (r *reading) remark() string {
	if r.isExternal() {
		return ""
	}
	return domain.Clip(cmp.Or(r.metadata.text("reason"), r.metadata.text("note")), 200)
}
