-- What sets agencies and folders apart becomes traits of a kind, which the server writes with each policy.

ALTER TABLE rolecall.policy_kinds
    ADD is_tenant        boolean,
    ADD gives_any_role   boolean,
    ADD to_grant         text,
    ADD to_revoke        text,
    ADD to_create_at_top text;
UPDATE rolecall.policy_kinds SET is_tenant = kind = 'agency', gives_any_role = kind IN ('agency', 'folder'),
    to_grant = CASE kind WHEN 'agency' THEN 'members.edit' ELSE kind || '.share' END,
    to_revoke = CASE kind WHEN 'agency' THEN 'members.remove' ELSE kind || '.share' END,
    to_create_at_top = CASE kind WHEN 'agency' THEN 'agencies' WHEN 'folder' THEN 'folders' ELSE kind END || '.create';
ALTER TABLE rolecall.policy_kinds ALTER is_tenant SET NOT NULL, ALTER gives_any_role SET NOT NULL,
    ALTER to_grant SET NOT NULL, ALTER to_revoke SET NOT NULL, ALTER to_create_at_top SET NOT NULL;

-- These get other parameters. The one row policy that calls the first comes back with the source.
DROP POLICY see ON rolecall.users;
DROP FUNCTION rolecall.is_colleague(text, boolean, boolean), rolecall.member_fields(rolecall.agency_members);
