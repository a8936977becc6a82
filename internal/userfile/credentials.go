package userfile

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rolecall/rolecall/internal/passwordhash"
)

// hashers are the values of a password_hasher column under which a hash means what it looks like. Others hash the
// password once more beforehand, or add a secret.
var hashers = []string{
	"", "bcrypt", "argon2i", "argon2id", "pbkdf2_sha1", "pbkdf2_sha256", "pbkdf2_sha256_django", "pbkdf2_sha512",
	"pbkdf2_sha512_hex",
}

func (r record) readCredentials(p *Person) {
	p.HasSecondFactor = r.isSet("second_factor")
	isTemporary := r.isSet("temporary_password") || strings.Contains(r.first("required_actions"), "UPDATE_PASSWORD")
	hash, hasher := r.first("password_hash"), strings.ToLower(r.first("password_hasher"))
	var credentials []credential
	_ = json.Unmarshal([]byte(r.first("credentials")), &credentials) // Without such a list there are none.
	for _, c := range credentials {
		if c.Type == "password" {
			hash, isTemporary = c.hash(), isTemporary || c.Temporary
		}
		p.HasSecondFactor = p.HasSecondFactor || c.Type == "otp" || c.Type == "webauthn"
	}
	if p.hasTemporaryPassword = hash != "" && isTemporary; hash == "" || isTemporary {
		return
	}
	hash = fromDollarForm(hash, hasher)
	if p.HashFault = passwordhash.Check(hash); !slices.Contains(hashers, hasher) {
		p.HashFault = passwordhash.ErrUnknown
	}
	if p.HashFault == nil {
		p.PasswordHash = hash
	}
}

var dollarForm = regexp.MustCompile(`^pbkdf2_(sha1|sha256|sha512)(?:_hex)?\$(\d{1,9})\$([^$]+)\$([^$]+)(?:\$\d+)?$`)

// fromDollarForm rewrites the PBKDF2 hashes of Django and Clerk, where only the hasher tells how the salt is written.
func fromDollarForm(hash, hasher string) string {
	m := dollarForm.FindStringSubmatch(hash)
	if m == nil {
		return hash
	}
	salt, err := []byte(m[3]), error(nil)
	switch unhexed, hexErr := hex.DecodeString(m[3]); {
	case hasher == "pbkdf2_sha256":
		salt, err = base64.StdEncoding.DecodeString(m[3])
	case hasher == "pbkdf2_sha512_hex" || hasher == "pbkdf2_sha1" && hexErr == nil:
		salt, err = unhexed, hexErr
	}
	key, keyErr := hex.DecodeString(m[4])
	if keyErr != nil {
		key, keyErr = base64.StdEncoding.DecodeString(m[4])
	}
	if err != nil || keyErr != nil {
		return hash
	}
	iterations, _ := strconv.Atoi(m[2]) // The pattern has matched digits.
	return passwordhash.PBKDF2(m[1], iterations, salt, key)
}

// credential is one of Keycloak's. Both of its data are JSON within a string.
type credential struct {
	Type           string `json:"type"`
	Temporary      bool   `json:"temporary"`
	SecretData     string `json:"secretData"`
	CredentialData string `json:"credentialData"`
}

// hash gives, for one that it does not understand, a text that is no hash.
func (c credential) hash() string {
	const unknown = "unknown"
	var secret struct{ Value, Salt []byte }
	var how struct {
		Algorithm            string
		HashIterations       int
		AdditionalParameters map[string][]string
	}
	if json.Unmarshal([]byte(c.SecretData), &secret) != nil || json.Unmarshal([]byte(c.CredentialData), &how) != nil {
		return unknown
	}
	parameter := func(name string) string { return strings.Join(how.AdditionalParameters[name], ",") }
	if digest, found := strings.CutPrefix(how.Algorithm, "pbkdf2"); found {
		return passwordhash.PBKDF2(cmp.Or(strings.TrimPrefix(digest, "-"), "sha1"), how.HashIterations, secret.Salt,
			secret.Value)
	}
	memory, memoryErr := strconv.Atoi(parameter("memory"))
	lanes, lanesErr := strconv.Atoi(parameter("parallelism"))
	if how.Algorithm != "argon2" || parameter("version") != "1.3" || memoryErr != nil || lanesErr != nil {
		return unknown
	}
	return passwordhash.Argon2("argon2"+parameter("type"), memory, how.HashIterations, lanes, secret.Salt, secret.Value)
}
