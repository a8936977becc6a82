-- What the rules between tenants need to remember.

-- An invitation can give a membership that ends.
ALTER TABLE rolecall.agency_members ADD access_expires_at timestamptz
    CONSTRAINT access_expires_at_must_be_in_the_years_1_to_9999
    CHECK (access_expires_at >= '0001-01-01 00:00Z' AND access_expires_at < '10000-01-01 00:00Z');

-- These find out at once whether a user has any grant that ends, and whether any membership has ended.
CREATE INDEX domain_grants_ending_by_subject ON rolecall.domain_grants (subject) WHERE expires_at IS NOT NULL;
CREATE INDEX domain_grants_ending_by_kind ON rolecall.domain_grants (split_part(domain, ':', 1), expires_at)
    WHERE expires_at IS NOT NULL;

-- A grant below a membership that ends does not last, so Casbin's rows leave it out.
ALTER TABLE rolecall.casbin_rule DISABLE TRIGGER USER;
DELETE FROM rolecall.casbin_rule g USING (
    SELECT domain, subject FROM rolecall.domain_grants WHERE domain LIKE 'agency:%' AND subject LIKE 'user:%'
    GROUP BY domain, subject HAVING bool_and(expires_at IS NOT NULL)) ending
WHERE g.ptype = 'g' AND g.v0 = ending.subject AND ending.domain = ANY (rolecall.chain(g.v2));
ALTER TABLE rolecall.casbin_rule ENABLE TRIGGER USER;

-- What the people at the top of a tree know of someone who has a role in it without being a member: an address that one
-- of them typed, or with no such address, that the user has used the role.
CREATE TABLE rolecall.introductions (
    user_id  text COLLATE "C" NOT NULL REFERENCES rolecall.users ON DELETE CASCADE,
    top      text COLLATE "C" NOT NULL REFERENCES rolecall.domains (domain) ON DELETE CASCADE,
    typed_by text COLLATE "C" NOT NULL DEFAULT '',
    email    text COLLATE "C" NOT NULL DEFAULT '',
    PRIMARY KEY (user_id, top, typed_by, email)
);
CREATE INDEX introductions_by_top ON rolecall.introductions (top);
ALTER TABLE rolecall.introductions ENABLE ROW LEVEL SECURITY;

-- Under a stored policy, nobody holds the new built-in permission.
INSERT INTO rolecall.policy_permissions (kind, permission, any_holders, own_holders)
SELECT kind, kind || '.share_publicly', '{}', '{}' FROM rolecall.policy_kinds WHERE 'everyone' = ANY (grantees)
ON CONFLICT DO NOTHING;

-- These get other parameters.
DROP FUNCTION IF EXISTS rolecall.domains_granting, rolecall.forward_grant;
