package api_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/gate"
	"github.com/rolecall/rolecall/internal/service/outbox"
	"github.com/rolecall/rolecall/internal/service/usecase"
	"github.com/rolecall/rolecall/internal/testkit"
)

func TestTheLinkOfAWaitingShareLivesAsLongAsTheShare(t *testing.T) {
	t.Parallel()
	s := testkit.Start(t, testkit.Policy(t, closedPolicy+`
kinds:
  note: {roles: [editor, viewer], permissions: {note.view: [editor, viewer], note.share: [editor]}}
`))
	w := invitees{s, s.User("olga"), s.Visitor()}
	testkit.Exec(t, s.SQL(), `INSERT INTO rolecall.domains (kind, id, name) VALUES ('note', 'a', 'Plans')`)
	s.Sync()
	s.Grant("note:a", "olga", "editor")
	share := func(email, role string) {
		w.olga.Post("/api/grants", J{"domain": "note:a", "email": email, "role": role}).Created()
	}
	link := func(email string) (link string) {
		share(email, "viewer")
		s.Write(func(tx *gate.WriteTx) (err error) {
			link, err = outbox.LinkToCopy(tx, &usecase.Options{}, domain.Offer{Domain: "note:a", Email: email})
			return err
		})
		require.NotEmpty(t, link)
		return tokenOf(t, link)
	}

	withdrawn := link("ana@example.com")
	share("ana@example.com", "editor")
	seen := describeLink(w.visitor, withdrawn).OK()
	assert.Equal(t, "Plans editor", seen.Text("terms.domain_name")+" "+seen.Text("terms.roles.0"))
	testkit.Exec(t, s.SQL(), `DELETE FROM rolecall.waiting_grants`)
	token := link("ana@example.com")
	w.signUp("ana@example.com", withdrawn).Refused(400, "link_invalid")

	testkit.Exec(t, s.SQL(), `UPDATE rolecall.tickets SET purpose = 'mailed_invitation'`)
	ana := s.Bearer(w.signUp("ana@example.com", token).Created().Text("token"))
	assert.Equal(t, "note:a", acceptLink(ana, token).OK().Text("domain"))
	assert.True(t, ana.Allowed(J{"permission": "note.view", "domain": "note:a"}))

	orphaned := link("ben@example.com")
	s.Suspend("olga")
	w.signUp("ben@example.com", orphaned).Refused(400, "link_invalid")
}
