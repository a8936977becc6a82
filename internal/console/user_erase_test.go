package console_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestErasingAUserAndOneWhoIsDeletedAlready(t *testing.T) {
	s := testkit.Start(t)
	admin := s.Admin("root")
	root := admin.ByCookie()
	s.User("ana", "LEARNER")
	s.User("bob", "LEARNER")
	submit(root, "/admin/users/bob/delete", "reauth", testkit.Password).Is(http.StatusSeeOther)
	deletion := admin.Get("/api/admin/audit?action=user.deleted").OK().Text("items.0.id")

	for id, linkedFrom := range map[string]string{"ana": "/admin/users/ana", "bob": "/admin/audit/" + deletion} {
		path := "/admin/users/" + id + "/erase"
		assert.Contains(t, string(root.Get(linkedFrom).OK().Body), path)
		assert.Contains(t, words(root.Get(path).OK()), "Their id stays")
		submit(root, path, "reauth", "wrong")
		assert.NotEmpty(t, testkit.Traces(t, s.Database, id+"@"))
		submit(root, path, "reauth", testkit.Password).Is(http.StatusSeeOther)
		assert.Empty(t, testkit.Traces(t, s.Database, id+"@"))
		assert.Contains(t, words(root.Get("/admin/audit?person="+id).OK()), id+" [erased]")
	}
	root.Get("/admin/users/nobody/erase").Is(http.StatusNotFound)
}
