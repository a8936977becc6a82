package cli_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rolecall/rolecall/internal/testkit"
)

func TestCommandsSayWhatAChangeDoes(t *testing.T) {
	server := testkit.Start(t)
	s := shell{t, server.Database.URL}
	server.User("olga", "CREATOR")
	server.User("max", "CREATOR")
	server.Own("folder:plans", "olga")
	server.Grant("folder:plans", "max", "edit")

	source, _, _ := strings.Cut(s.ok("policy", "export"), "\ntests:")
	opened := regexp.MustCompile(`(/admin/\*"?:).*`).ReplaceAllString(source, "$1 [everyone]")
	assert.Contains(t, s.ok("policy", "diff", s.file(opened)), "gains the routes /admin/*")

	lowered := s.pipe("domain,subject,role\nfolder:plans,user:max,view\n", "import", "grants", "-", "--dry-run").err
	assert.Regexp(t, `line 2: .*view.*, in place of .*edit`, lowered)
	assert.Regexp(t, `"max@example.com" \+0 -\d in folder:plans`, lowered)

	assert.Contains(t, s.run("domains", "delete", "folder:plans").err, "Deleted: folder: 1, grants: 2.")
}
