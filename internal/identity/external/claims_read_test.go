package external

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, fields string) *Claims {
	t.Helper()
	payload := []byte(`{"sub":"u","iat":10000,` + fields + `}`)
	raw, err := parseClaims(payload)
	require.NoError(t, err, fields)
	return raw.read(payload, Reading{})
}

func TestSecondFactorClaims(t *testing.T) {
	for fields, want := range map[string]bool{
		`"fva":[7,0]`: true, `"fva":[7,-1]`: false, `"fva":[0]`: false, `"fva":null`: false, `"fva":[0,null]`: false,
		`"aal":"aal2"`: true, `"aal":"aal1","amr":["mfa"]`: false, `"AAL":"aal2"`: false,
		`"amr":["mfa"]`: true, `"amr":["pwd","otp"]`: true, `"amr":["otp"]`: false, `"amr":["pwd"]`: false,
		`"user_metadata":{"aal":"aal2"}`: false,
	} {
		assert.Equal(t, want, read(t, fields).MFA, fields)
	}
}

func TestClaimsMatchInExactCaseAndOnlyOnce(t *testing.T) {
	claims := read(t, `"Sub":"admin","Email":"a@b.c","act":{"Sub":"staff"}`)
	assert.Equal(t, []string{"u", "", "unknown"}, []string{claims.Subject, claims.Email, claims.Impersonator})
	_, err := parseClaims([]byte(`{"sub":"u","sub":"admin"}`))
	assert.ErrorContains(t, err, "duplicate")
}

func TestOnlyTheProviderVerifiesAnAddress(t *testing.T) {
	for fields, want := range map[string]bool{
		`"email":"a@b.c","email_verified":true`:                   true,
		`"email":"a@b.c","email_verified":"true"`:                 true,
		`"email":"a@b.c","email_verified":"false"`:                false,
		`"email":"a@b.c","user_metadata":{"email_verified":true}`: false,
		`"email":null,"email_verified":true`:                      false,
	} {
		assert.Equal(t, want, read(t, fields).EmailVerified, fields)
	}
}

func TestRenewingATokenIsNotSigningIn(t *testing.T) {
	for fields, want := range map[string]time.Time{
		`"auth_time":9000`: time.Unix(9000, 0),
		`"fva":[10,2]`:     time.Unix(10000-600, 0),
		`"fva":[-1,-1]`:    {},
		`"amr":["pwd"]`:    {},
		`"amr":[{"method":"password","timestamp":5000},{"method":"token_refresh","timestamp":9999}]`: time.Unix(5000, 0),
	} {
		assert.Equal(t, want, read(t, fields).AuthTime, fields)
	}
}

func TestSessionOutlivesItsTokens(t *testing.T) {
	for _, mark := range []string{`"sid":"s"`, `"session_id":"s"`, `"auth_time":1`} {
		assert.Equal(t, read(t, mark+`,"exp":1`).Session, read(t, mark+`,"exp":2`).Session, mark)
	}
	assert.NotEqual(t, read(t, `"sid":"s"`).Session, read(t, `"sid":"t"`).Session)
	assert.NotEqual(t, read(t, `"exp":1`).Session, read(t, `"exp":2`).Session)
}

func TestHolds(t *testing.T) {
	claims := read(t, `"app_metadata":{"role":"boss","n":1},"user_metadata":{"full_name":"Ada","role":"boss"},
		"act":{"sub":"staff"},"https://app.example.com/roles":["x",1,"boss"],"cognito:groups":["x"],
		"resource_access":{"app.web":{"roles":["boss"]}}`)
	for path, want := range map[string]bool{
		"app_metadata.role": true, "https://app.example.com/roles": true, "resource_access.app.web.roles": true,
		"app_metadata.Role": false, "app_metadata.n": false, "app_metadata": false, "app_metadata.role.x": false, "": false,
		"cognito:groups": false,
	} {
		assert.Equal(t, want, claims.Holds(path, "boss"), path)
	}
	assert.Equal(t, "Ada", claims.Name)
	assert.Equal(t, "staff", claims.Impersonator)
}
