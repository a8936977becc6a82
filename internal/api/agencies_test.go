package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/testkit"
)

func invite(by *testkit.Caller, email, role string) *testkit.Response {
	return by.Post("/api/agency/team/invite", J{"email": email, "role": role})
}

func accept(by *testkit.Caller, id string) *testkit.Response {
	return by.Post("/api/user/invitations/"+id+"/accept", nil)
}

func roleIn(caller *testkit.Caller) string {
	return caller.Get("/api/agency/status").OK().Text("membershipRole")
}

func TestTheLifeOfAnAgency(t *testing.T) {
	s := testkit.Start(t)
	owner, ana, ben := s.User("owner", "CREATOR"), s.User("ana", "CREATOR"), s.User("ben", "REVIEWER")
	owner.Post("/api/agencies", J{"id": "acme", "name": "Acme"}).Refused(403, "id_not_allowed")
	id := owner.Post("/api/agencies", J{"name": " Acme "}).Created().Text("id")
	owner.Post("/api/agencies", J{"name": "Another"}).Refused(409, "already_member")
	assert.Equal(t, "Acme Ltd", owner.Patch("/api/agency", J{"name": "Acme Ltd"}).OK().Text("name"))
	owner.Put("/api/agency/branding", J{"branding": J{"colour": "#f00"}}).OK()
	owner.Put("/api/agency/branding", J{"branding": []int{1}}).Refused(400, "invalid_field")
	owner.Put("/api/agency/branding", J{"branding": J{"logo": strings.Repeat("x", 64<<10)}}).Refused(400, "invalid_field")
	assert.Equal(t, "#f00", owner.Get("/api/agency").OK().Text("branding.colour"))

	invitation := owner.Post("/api/agency/team/invite", J{
		"email": " ANA@example.com", "role": "CREATOR", "token_limit": 500,
	}).Created().Text("id")
	assert.Equal(t, []string{id}, ana.All("/api/user/invitations", "agency_id"))
	assert.Equal(t, []string{invitation}, owner.All("/api/agency/invitations", "id"))
	assert.Equal(t, "pending_invitation", ana.Post("/api/check", J{
		"permission": "agency.view", "domain": "agency:" + id, "explain": true,
	}).OK().Text("reason"))
	assert.Equal(t, "null", roleIn(ana))
	accept(ben, invitation).Refused(404, "invitation_not_found")
	accept(ana, invitation).OK()
	accept(ana, invitation).Refused(409, "invitation_not_pending")
	accept(ben, invite(owner, ben.Email, "REVIEWER").Created().Text("id")).OK()
	assert.Equal(t, "Acme Ltd CREATOR", ana.Get("/api/me").OK().Text("agencies.0.name")+" "+roleIn(ana))
	assert.Equal(t, []string{"OWNER", "CREATOR", "REVIEWER"}, owner.All("/api/agency/team/list?limit=1", "role"))
	assert.Equal(t, []string{"CREATOR", "CREATOR", "REVIEWER"}, owner.All("/api/agency/team/list", "platform_role"))
	assert.Equal(t, []string{"null", "500", "null"}, owner.All("/api/agency/team/list", "token_limit"))

	member := "/api/agency/team/members/" + invitation
	owner.Patch(member, J{"role": "REVIEWER"}).Refused(409, "role_incompatible")
	owner.Patch(member, J{"role": "OWNER"}).Refused(409, "owner_protected")
	owner.Patch(member, J{"token_limit": -1}).Refused(400, "invalid_field")
	owner.Patch(member, J{"token_limit": 1.5}).Refused(400, "invalid_field")
	assert.Equal(t, "500", owner.Patch(member, J{"role": "ADMIN"}).OK().Text("token_limit"))
	assert.Equal(t, "null", owner.Patch(member, J{"token_limit": nil}).OK().Text("token_limit"))
	owner.Patch("/api/agency/team/members/owner", J{"role": "ADMIN"}).Refused(409, "owner_protected")
	owner.Delete("/api/agency/team/members/owner", nil).Refused(409, "owner_protected")
	owner.Post("/api/agency/leave", nil).Refused(409, "owner_protected")
	owner.Delete("/api/agency/invitations/"+invitation, nil).Refused(409, "invitation_not_pending")

	ben.Post("/api/agency/leave", nil).OK()
	owner.Post("/api/agency/transfer", J{"user_id": "ben"}).Refused(409, "transfer_not_eligible")
	owner.Post("/api/agency/transfer", J{"user_id": "nobody"}).Refused(409, "transfer_not_eligible")
	owner.Post("/api/agency/transfer", J{"user_id": "ana"}).OK()
	assert.Equal(t, "OWNER ADMIN", roleIn(ana)+" "+roleIn(owner))

	activity := ana.Get("/api/agency/activity").OK()
	assert.Subset(t, activity.Each("items", "action"), []string{"agency.created", "agency.updated", "invitation.accepted",
		"member.removed", "agency.transferred"})
	assert.Empty(t, strings.Join(activity.Each("items", "ip"), ""))

	ana.Delete("/api/agency/team/members/owner", nil).OK()
	invite(ana, ben.Email, "REVIEWER").Created()
	ana.Delete("/api/agency", nil).OK()
	assert.Empty(t, ben.All("/api/user/invitations", "id"))
	assert.Equal(t, "false", ana.Get("/api/agency/status").OK().Text("is_member"))
}

func TestInvitationRulesInOrder(t *testing.T) {
	s := testkit.Start(t)
	owner, manager := s.User("owner", "CREATOR"), s.User("manager", "CREATOR")
	for id, role := range map[string]string{
		"root": "ADMIN", "legacy": "AGENCY", "rival": "CREATOR", "learner": "LEARNER", "creator": "CREATOR",
		"reviewer": "REVIEWER",
		"taken":    "CREATOR", "courted": "CREATOR", "away": "CREATOR",
	} {
		s.User(id, role)
	}
	s.Own("agency:acme", "owner")
	s.Own("agency:other", "rival")
	s.Grant("agency:acme", "manager", "ADMIN")
	s.Grant("agency:other", "taken", "CREATOR")
	invite(s.Session("rival", false), "courted@example.com", "CREATOR").Created()
	// Suspended, so that each also breaks the later rule 7.
	for _, id := range []string{"legacy", "rival", "learner", "taken", "away"} {
		s.Suspend(id)
	}
	s.Visitor().Post("/api/auth/sign-up", J{"email": "unverified@example.com", "password": testkit.Password}).Created()

	for _, c := range []struct {
		invitee, role string
		status        int
		reason        string
	}{
		{"stranger", "ADMIN", 404, "user_not_found"},
		{"unverified", "ADMIN", 404, "user_not_found"},
		{"manager", "ADMIN", 409, "invite_self"},
		{"root", "ADMIN", 409, "invitee_is_admin"},
		{"rival", "REVIEWER", 409, "invitee_is_owner"},
		{"legacy", "ADMIN", 409, "invitee_is_owner"},
		{"owner", "ADMIN", 409, "invitee_is_owner"},
		{"learner", "ADMIN", 409, "invitee_not_eligible"},
		{"taken", "REVIEWER", 409, "role_incompatible"},
		{"reviewer", "CREATOR", 409, "role_incompatible"},
		{"taken", "ADMIN", 409, "already_member"},
		{"courted", "ADMIN", 409, "already_member"},
		{"away", "ADMIN", 409, "invitee_suspended"},
		{"creator", "ADMIN", 403, "owner_only"},
		{"creator", "OWNER", 409, "owner_protected"},
		{"creator", "BOSS", 400, "unknown_role"},
	} {
		invite(manager, c.invitee+"@example.com", c.role).Refused(c.status, c.reason)
	}
	invite(manager, "creator@example.com", "CREATOR").Created()
	invite(owner, "reviewer@example.com", "ADMIN").Created()
}

func TestAnInvitationThatEndedGrantsNothingAndBlocksNothing(t *testing.T) {
	s := testkit.Start(t)
	owner, ana := s.User("owner", "CREATOR"), s.User("ana", "CREATOR")
	s.Own("agency:acme", "owner")
	for reason, endings := range map[string][]func(id string){
		"invitation_not_pending": {
			func(id string) { ana.Post("/api/user/invitations/"+id+"/decline", nil).OK() },
			func(id string) { owner.Delete("/api/agency/invitations/"+id, nil).OK() },
		},
		"invitation_expired": {func(id string) {
			assert.True(t, testkit.Value[bool](t, s.SQL(),
				`SELECT expires_at - created_at BETWEEN '6 days 23:59' AND '7 days 00:01'
				FROM rolecall.agency_members WHERE id = $1`, id))
			testkit.Exec(t, s.SQL(), `UPDATE rolecall.agency_members SET expires_at = now() WHERE id = $1`, id)
			s.Sync()
		}},
	} {
		for _, end := range endings {
			id := invite(owner, ana.Email, "CREATOR").Created().Text("id")
			end(id)
			accept(ana, id).Refused(409, reason)
			assert.Empty(t, ana.All("/api/user/invitations", "id"))
			assert.False(t, ana.Allowed(J{"permission": "agency.view", "domain": "agency:acme"}))
		}
	}
	accept(ana, invite(owner, ana.Email, "CREATOR").Created().Text("id")).OK()
}

func TestTheRulesRunAgainOnAcceptance(t *testing.T) {
	s := testkit.Start(t)
	owner, manager, ana, ben := s.User("owner", "CREATOR"), s.User("manager", "CREATOR"), s.User("ana", "CREATOR"),
		s.User("ben", "CREATOR")
	s.Own("agency:acme", "owner")
	s.Grant("agency:acme", "manager", "ADMIN")

	byManager := invite(manager, ana.Email, "CREATOR").Created().Text("id")
	owner.Patch("/api/agency/team/members/manager", J{"role": "CREATOR"}).OK()
	accept(ana, byManager).Refused(409, "inviter_not_allowed")
	owner.Patch("/api/agency/team/members/manager", J{"role": "ADMIN"}).OK()
	ana.Post("/api/agencies", J{"name": "Her own"}).Created()
	accept(ana, byManager).Refused(409, "invitee_is_owner")

	asAdmin := invite(owner, ben.Email, "ADMIN").Created().Text("id")
	owner.Post("/api/agency/transfer", J{"user_id": "manager"}).OK()
	accept(ben, asAdmin).Refused(403, "owner_only")
}

func TestAcrossTheLayers(t *testing.T) {
	s := testkit.Start(t)
	root, owner, ana := s.Admin("root"), s.User("owner", "CREATOR"), s.User("ana", "CREATOR")
	manager, next := s.User("manager", "CREATOR"), s.User("heir", "REVIEWER")
	s.User("learner", "LEARNER")
	s.Own("agency:acme", "owner")
	s.Own("folder:plans", "owner")
	s.Grant("agency:acme", "ana", "CREATOR")
	s.Grant("agency:acme", "manager", "ADMIN")
	s.Grant("folder:plans", "ana", "edit")

	changeRole(root, "ana", "REVIEWER").OK()
	changeRole(root, "manager", "REVIEWER").OK()
	assert.Equal(t, "null ADMIN", roleIn(ana)+" "+roleIn(manager), "only the membership that no longer fits is revoked")
	assert.True(t, ana.Allowed(J{"permission": "folder.edit", "domain": "folder:plans"}))
	changeRole(root, "owner", "LEARNER").Refused(409, "owns_resources")

	refusal := deleteUser(root, "owner").Refused(409, "owns_resources")
	assert.Equal(t, []domain.Owned{{Domain: "agency:acme", Name: "Name of acme"},
		{Domain: "folder:plans", Name: "Name of plans"}}, refusal.Owned)
	transfer := func(where, to string) *testkit.Response {
		return root.Post("/api/admin/transfer",
			J{"domain": where, "user_id": to, "reauth_token": root.Reauth(domain.ActionTransfer)})
	}
	transfer("agency:acme", "learner").Refused(409, "transfer_not_eligible")
	transfer("agency:none", "heir").Refused(404, "agency_not_found")
	transfer("agency:acme", "heir").OK()
	transfer("folder:plans", "learner").OK()
	deleteUser(root, "owner").OK()
	owner.Get("/api/me").Refused(401, "invalid_token")

	// Reused ids inherit nothing.
	reborn := s.User("owner", "CREATOR")
	assert.Equal(t, "null", roleIn(reborn))
	assert.Empty(t, reborn.All("/api/folders", "id"))
	next.Delete("/api/agency", nil).OK()
	root.Post("/api/agencies", J{"id": "acme", "name": "New Acme"}).Created()
	assert.False(t, manager.Allowed(J{"permission": "agency.view", "domain": "agency:acme"}))
	assert.Equal(t, []string{"agency.created"}, root.All("/api/agency/activity", "action"))

	// A platform admin cannot be a member, so handing over means leaving.
	s.Grant("agency:acme", "owner", "CREATOR")
	root.Post("/api/agency/transfer", J{"user_id": "owner"}).OK()
	assert.Equal(t, "null OWNER", roleIn(root)+" "+roleIn(reborn))
	assert.Equal(t, []string{"1"}, root.All("/api/admin/agencies?q=new", "member_count"))
}

func TestTheLifeOfAFolder(t *testing.T) {
	s := testkit.Start(t)
	owner, ana, ben := s.User("owner", "CREATOR"), s.User("ana", "LEARNER"), s.User("ben", "LEARNER")
	ana.Post("/api/folders", J{"name": "Mine"}).Refused(403, "permission_denied")
	s.Key("users.act_for").With("Rolecall-User", "owner").Post("/api/folders", J{"id": "123", "name": "Plans"}).Created()
	const shares = "/api/folder/permissions/123"

	owner.Post(shares, J{"email": "ANA@example.com", "permission_level": "view"}).Created()
	owner.Post(shares, J{"user_id": "ana", "permission_level": "admin"}).OK()
	ana.Post(shares, J{"user_id": "ben", "permission_level": "edit"}).Created()
	ana.Post(shares, J{"user_id": "ben", "permission_level": "owner"}).Refused(409, "owner_protected")
	ana.Post(shares, J{"user_id": "owner", "permission_level": "view"}).Refused(409, "owner_protected")
	ana.Post(shares, J{"user_id": "nobody", "permission_level": "view"}).Refused(404, "user_not_found")
	s.Visitor().Post("/api/auth/sign-up", J{"email": "unverified@example.com", "password": testkit.Password}).Created()
	ana.Post(shares, J{"email": "unverified@example.com", "permission_level": "view"}).Refused(404, "user_not_found")
	ana.Delete(shares+"/owner", nil).Refused(409, "owner_protected")
	owner.Delete(shares+"/owner", nil).Refused(409, "owner_protected")
	assert.Equal(t, []string{"admin", "edit", "owner"}, ben.All(shares+"?limit=1", "permission_level"))
	assert.Equal(t, "Drafts", ben.Patch("/api/folders/123", J{"name": "Drafts"}).OK().Text("name"))

	ben.Delete(shares+"/ana", nil).Refused(403, "permission_denied")
	ben.Delete(shares+"/ben", nil).OK()
	assert.Empty(t, ben.All("/api/folders", "id"))

	owner.Post("/api/folders/123/transfer", J{"user_id": "ana"}).OK()
	assert.Equal(t, []string{"admin"}, owner.All("/api/folders", "permission_level"))
	assert.Equal(t, []string{"owner"}, ana.All("/api/folders", "permission_level"))
	ana.Delete("/api/folders/123", nil).OK()
	s.Key("folders.create").Post("/api/folders", J{"id": "123", "name": "Again", "owner_id": "ben"}).Created()
	assert.False(t, owner.Allowed(J{"permission": "folder.view", "domain": "folder:123"}))
}
