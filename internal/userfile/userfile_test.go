package userfile_test

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rolecall/rolecall/internal/domain"
	"github.com/rolecall/rolecall/internal/passwordhash"
	"github.com/rolecall/rolecall/internal/userfile"
)

func people(t *testing.T, text string, options ...userfile.Options) (all []userfile.Person) {
	t.Helper()
	file, err := userfile.Open(text, append(options, userfile.Options{})[0])
	require.NoError(t, err, text)
	require.Empty(t, file.Problems, text)
	for row := range file.Rows() {
		all = append(all, file.Person(row))
	}
	return all
}

func summary(all []userfile.Person) string {
	var lines []string
	for _, p := range all {
		line := strings.Join(strings.Fields(p.ID+" "+p.Email+" "+p.Name+" "+p.Roles), " ")
		if p.Status == domain.Suspended {
			line += ", suspended"
		}
		if p.Verification == userfile.Unverified {
			line += ", unverified"
		}
		if p.Fault != nil {
			line = p.Fault.Error()
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "; ")
}

func firebaseRow(id, email, verified, name, disabled string) string {
	return fmt.Sprintf("%s,%s,%s,,,%s%s1700000000000,,,%s,,\n", id, email, verified, name, strings.Repeat(",", 18),
		disabled)
}

func TestEachProvidersExport(t *testing.T) {
	const ana, bo = "a@x.io Ana Lee", "b@x.io"
	for name, c := range map[string]struct{ text, want string }{
		"Clerk CSV": {"id,first_name,last_name,primary_email_address,verified_email_addresses,unverified_email_addresses," +
			"verified_phone_numbers\n1,Ana,Lee,a@x.io,o@x.io|a@x.io,,\n2,,,b@x.io,o@x.io,b@x.io,\n3,,,,,,+1555",
			"1 " + ana + "; 2 " + bo + ", unverified; 3, unverified"},
		"Clerk JSON": {`[{"id":"1","first_name":"Ana","last_name":"Lee","primary_email_address_id":"e2","banned":false,
			"password_enabled":true,"last_active_at":1,"email_addresses":[{"id":"e1","email_address":"o@x.io"},
			{"id":"e2","email_address":"a@x.io","verification":{"status":"verified"}}]},
			{"id":"2","banned":true,"email_addresses":[{"id":"e3","email_address":"b@x.io","verification":null}]}]`,
			"1 " + ana + "; 2 " + bo + ", suspended, unverified"},
		"Supabase CSV": {"id,aud,role,email,email_confirmed_at,confirmed_at,email_change_confirm_status,raw_user_meta_data," +
			"banned_until,deleted_at\n" +
			`1,authenticated,admin,a@x.io,2024-01-02 03:04:05.6+00,,0,"{""full_name"":""Ana Lee""}",` +
			`2020-01-01 00:00:00+00,null` +
			"\n2,,authenticated,b@x.io,,2024-01-01,0,{},2999-01-01 00:00:00+00,\n3,,,null,,,0,,,2024-01-01 00:00:00+00",
			"1 " + ana + "; 2 " + bo + ", suspended, unverified; 3, suspended, unverified"},
		"Supabase JSON": {`{"users":[{"id":"1","role":"authenticated","email":"a@x.io","email_confirmed_at":null,
			"user_metadata":{"name":"Ana Lee","email_verified":true,"role":"admin"}}]}`, "1 " + ana + ", unverified"},
		"Auth0 CSV": {"user_id,email,given_name,family_name,blocked\n" +
			"'auth0|1,'a@x.io,'Ana\u00a0Lee,,\n'sms|2,,''t Hart,,true",
			"auth0|1 " + ana + "; sms|2 't Hart, suspended"},
		"Auth0 hashes": {`{"_id":{"$oid":"1"},"email":"a@x.io","email_verified":true,"name":"Ana Lee"}
			{"_id":{"$oid":"9"},"alt_id":"2","identifiers":[{"type":"email","value":"b@x.io","verified":false}]}`,
			"auth0|1 " + ana + "; auth0|2 " + bo + ", unverified"},
		"Entra CSV": {"userPrincipalName,displayName,mail,objectId,accountEnabled,state,invitationState\n" +
			"a@x.io,Ana Lee,,1,True,Ohio,\nb_x.io#EXT#@t.example,,,2,False,,Accepted", "1 " + ana + "; 2, suspended"},
		"Entra JSON": {`{"@odata.context":"x","value":[{"id":"1","mail":"a@x.io","givenName":"Ana","surname":"Lee",
			"accountEnabled":false,"onPremisesSyncEnabled":true}]}`, "1 " + ana + ", suspended"},
		"Google CSV": {"First Name [Required],Last Name [Required],Email Address [Required],Password [Required]," +
			"Status [READ ONLY],2sv Enforced [READ ONLY],New Status [UPLOAD ONLY]\nAna,Lee,a@x.io,****,Active,False,\n" +
			",,b@x.io,****,Archived,False,", ana + "; " + bo + ", suspended"},
		"Google JSON": {`{"users":[{"id":"1","primaryEmail":"a@x.io","name":{"fullName":"Ana Lee"},"suspended":true,
			"emails":[{"address":"o@x.io"},{"address":"a@x.io","primary":true}]}]}`, "1 " + ana + ", suspended"},
		"Okta CSV": {"id,status\n1,ACTIVE\n2,STAGED\n3,PROVISIONED\n4,RECOVERY\n5,PASSWORD_EXPIRED\n6,LOCKED_OUT\n" +
			"7,SUSPENDED\n8,Deactivated", "1; 2, suspended; 3, unverified; 4; 5; 6, suspended; 7, suspended; 8, suspended"},
		"Okta JSON": {`[{"id":"1","status":"DEPROVISIONED","statusChanged":"x","_links":{"unsuspend":{"href":"x"}},
			"credentials":{"emails":[{"status":"VERIFIED"}]},
			"profile":{"email":"a@x.io","firstName":"Ana","lastName":"Lee","state":"OH"}}]`, "1 " + ana + ", suspended"},
		"Keycloak": {`{"realm":"r","enabled":true,"users":[{"id":"1","email":"a@x.io","emailVerified":true,"enabled":true,
			"firstName":"Ana","lastName":"Lee","realmRoles":["admin"],"disableableCredentialTypes":[]},
			{"id":"2","username":"o@x.io","enabled":false,"emailVerified":true}]}`, "1 " + ana + "; 2, suspended"},
		"Firebase JSON": {`{"users":[{"localId":"1","email":"a@x.io","emailVerified":true,"displayName":"Ana Lee"},
			{"localId":"2","email":"b@x.io","disabled":true}]}`, "1 " + ana + "; 2 " + bo + ", suspended, unverified"},
		"Firebase CSV": {firebaseRow("1", "a@x.io", "true", "Ana Lee", "") + firebaseRow("2", "b@x.io", "false", "", "true") +
			firebaseRow("3", "", "false", "Shifted, by a comma", "true"), "1 " + ana + "; 2 " + bo +
			", suspended, unverified; " +
			"row: its cells are not where a file without a header has them; export it as JSON"},
		"Supabase, with nobody confirmed": {`{"id":"1","email":"b@x.io","confirmation_sent_at":"2024-01-01"}`,
			"1 " + bo + ", unverified"},
		"marks of an unverified address": {`{"id":"1","credentials":{"emails":[{"status":"UNVERIFIED"}]}}
			{"id":"2","externalUserState":"PendingAcceptance"} {"id":"3","externalUserState":"Accepted"}`,
			"1, unverified; 2, unverified; 3"},
		"Okta's report": {"User,Login,Status,Activation date,Last Password Change\nAna Lee,a@x.io,Suspended,2020-01-31,",
			ana + ", suspended"},
		"one address twice": {"id,email,email_verified\n1,a@x.io,false\n2,A@x.io,true\n3,a@x.io,true",
			"1, unverified; 2 A@x.io; 3"},
		"columns that take nothing away": {"id,Paid,Visits,Born,Pay Status\n1,yes,0,1990-01-31,\n2,yes,1,,\n3,yes,2,,",
			"1; 2; 3"},
		"a status that is to be uploaded": {"id,Status,New Status [UPLOAD ONLY]\n1,Active,Suspended", "1, suspended"},
		"any one column suspends": {"id,status,Is Locked,enabled\n1,Active,yes,1\n2,Active,no,0",
			"1, suspended; 2, suspended"},
		"values that are not understood": {
			"id,state,enabled,blocked,banned until,verified\n1,frozen,1,,,\n2,,,,,\n3,,1,maybe,,\n4,,1,,soon,\n5,,1,,,later",
			`state: must be Active or Suspended, not "frozen"; enabled: must be true or false, and is empty; ` +
				`blocked: must be true or false, not "maybe"; banned until: "soon" must be a time such as ` +
				`2030-01-31T12:00:00Z; verified: must be true or false, not "later"`},
	} {
		assert.Equal(t, c.want, summary(people(t, c.text)), name)
	}
}

func TestAnUnknownColumnThatMayTakeAccessAwayRefusesTheFile(t *testing.T) {
	for text, column := range map[string]string{
		"email,Employment Status\na@x.io,on leave":             "Employment Status",
		"email,signinblocked\na@x.io,true":                     "signinblocked",
		"email,app_data\na@x.io,\"{\"\"banned\"\": true}\"":    "app_data",
		"email,userActive\na@x.io,0":                           "userActive",
		"email,Zustand\na@x.io,ok\nb@x.io,Disabled":            "Zustand",
		`{"email":"a@x.io","app_metadata":{"suspended":true}}`: "app_metadata.suspended",
		"email,Weg\na@x.io,WAHR\nb@x.io,FALSCH":                "Weg",
		"email,Left\na@x.io,\nb@x.io,x":                        "Left",
		"email,\na@x.io,0\nb@x.io,1":                           "column 2",
		"email,access_revoked\na@x.io,true":                    "access_revoked",
		"email,Last day\na@x.io,2020-01-31":                    "Last day",
		"email,Gültig bis\na@x.io,2090-01-31":                  "Gültig bis",
		"email,state,country\na@x.io,blocked,NL":               "state",
	} {
		_, err := userfile.Open(text, userfile.Options{})
		assert.ErrorContains(t, err, fmt.Sprintf("the unknown column %q", column))
		assert.NotEmpty(t, people(t, text, userfile.Options{Ignored: []string{column}}))
	}
	_, err := userfile.Open("id,e-mial\n1,a@x.io", userfile.Options{})
	assert.ErrorContains(t, err, `if "e-mial" is meant`)
	_, err = userfile.Open(`{"id":"export-1","members":[{"email":"a@x.io"}]}`, userfile.Options{})
	assert.ErrorContains(t, err, `the list under "members"`)
	assert.Equal(t, "1, suspended", summary(people(t, "id,Status,Status (HR)\n1,Suspended,paid",
		userfile.Options{Ignored: []string{"Status (HR)"}})), "only the column of that very heading is ignored")
	assert.Equal(t, "1 a@x.io, suspended", summary(people(t, "Nr,Post,Ok,enabled\n1,a@x.io,no,yes",
		userfile.Options{Named: map[string]string{"Nr": "id", "Post": "email", "ok": "enabled"}})))
}

func TestPasswordHashesComeAlongOrAreReported(t *testing.T) {
	const salt = "0123456789abcdef"
	key, err := pbkdf2.Key(sha256.New, "secret", []byte(salt), 5, 32)
	require.NoError(t, err)
	encode := base64.StdEncoding.EncodeToString
	keycloak := func(algorithm string) string {
		return fmt.Sprintf(
			`{"id":"1","credentials":[{"type":"otp"},{"type":"password","secretData":%q,"credentialData":%q}]}`,
			`{"value":"`+encode(key)+`","salt":"`+encode([]byte(salt))+`"}`, `{"hashIterations":5,"algorithm":`+algorithm+`}`)
	}
	const clerk = "id,password_hasher,password_digest\n1,"
	for _, text := range []string{
		clerk + "pbkdf2_sha256,pbkdf2_sha256$5$" + encode([]byte(salt)) + "$" + encode(key),
		clerk + "PBKDF2_sha256_django,pbkdf2_sha256$5$" + salt + "$" + encode(key),
		clerk + ",pbkdf2_sha256$5$" + salt + "$" + hex.EncodeToString(key),
		clerk + `argon2id,"` + passwordhash.New("secret") + `"`,
		keycloak(`"pbkdf2-sha256"`),
	} {
		assert.True(t, passwordhash.Matches(people(t, text)[0].PasswordHash, "secret"), text)
	}
	assert.Equal(t, passwordhash.Argon2("argon2id", 7168, 5, 1, []byte(salt), key), people(t, keycloak(`"argon2",
		"additionalParameters":{"memory":["7168"],"type":["id"],"version":["1.3"],"parallelism":["1"]}`))[0].PasswordHash)

	crypted := strings.Repeat("a", 53)
	for text, want := range map[string]string{
		clerk + "bcrypt_peppered,$2b$10$" + crypted + "\n2,md5,abc": "line 2 and 1 more: the password hash is of a kind",
		clerk + "bcrypt,$2b$20$" + crypted:                          "line 2: the password hash is too costly",
		clerk + ",":                                                 "no column that says who is disabled",
		keycloak(`"scrypt"`):                                        "the second factor does not come along",
	} {
		assert.Empty(t, people(t, text)[0].PasswordHash)
		file, err := userfile.Open(text, userfile.Options{})
		require.NoError(t, err)
		assert.Contains(t, strings.Join(file.Notes(true), "\n"), want)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(`{"users":[{"id":"1","email_addresses":[{"value":"a@x.io"}],"credentials":[{"type":"password"}]}]}`)
	f.Add(firebaseRow("1", "a@x.io", "true", "Ana", ""))
	f.Add("id,blocked,password_hash\n'1,\x9f,pbkdf2_sha1$1$a$b")
	f.Fuzz(func(t *testing.T, text string) {
		if file, err := userfile.Open(text, userfile.Options{}); err == nil {
			for row := range file.Rows() {
				if hash := file.Person(row).PasswordHash; hash != "" {
					require.NoError(t, passwordhash.Check(hash))
				}
			}
		}
	})
}
