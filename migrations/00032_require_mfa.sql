-- A tenant can require a second factor.

ALTER TABLE rolecall.domains ADD require_mfa boolean NOT NULL DEFAULT false;
CREATE INDEX domains_requiring_mfa ON rolecall.domains (domain) WHERE require_mfa;

-- Under a stored policy that does not list them, nobody holds the new built-in permissions.
INSERT INTO rolecall.policy_permissions (kind, permission, any_holders, own_holders)
SELECT kind, permission, '{}', '{}'
FROM rolecall.policy_kinds, unnest('{agency.review,agency.security}'::text[]) permission WHERE is_tenant
ON CONFLICT DO NOTHING;
