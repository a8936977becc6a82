-- The second wall. The server runs each request as rolecall_request with the caller's identity, so a query that forgets
-- its filter still sees only what that caller may see, and never a secret. A table that is not granted is closed.

-- A policy cannot compare a row before and after, so a trigger ties each column to its permission.
CREATE OR REPLACE FUNCTION rolecall.guard_user() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    changes_roles boolean := (OLD.roles, OLD.roles_expire_at, OLD.earlier_roles)
        IS DISTINCT FROM (NEW.roles, NEW.roles_expire_at, NEW.earlier_roles);
    had text[] := coalesce(rolecall.current_roles(OLD),
        ARRAY(SELECT role::text COLLATE "default" FROM rolecall.policy_roles WHERE kind = 'platform' AND is_default));
    admin text := rolecall.protected_role('platform');
BEGIN
    IF changes_roles AND (
            NOT had @> NEW.roles AND NOT rolecall.may('platform', 'users.grant_roles')
            OR NOT NEW.roles @> rolecall.current_roles(OLD) AND NOT rolecall.may('platform', 'users.revoke_roles')
            OR TG_OP = 'UPDATE' AND NOT rolecall.may('platform', 'users.grant_roles', 'users.revoke_roles'))
        OR (OLD.status <> NEW.status OR OLD.status_reason <> NEW.status_reason)
            AND NOT rolecall.may('platform', 'users.suspend')
        OR (OLD.email <> NEW.email OR OLD.email_verified <> NEW.email_verified)
            AND NOT rolecall.may('platform', 'users.edit')
        OR admin = ANY (had || OLD.earlier_roles || rolecall.current_roles(NEW) || NEW.earlier_roles)
            AND NOT rolecall.is_admin()
            AND (TG_OP <> 'UPDATE' OR changes_roles OR OLD.id IS DISTINCT FROM rolecall.me())
    THEN
        RAISE EXCEPTION 'the caller may not make this change to a user' USING ERRCODE = 'insufficient_privilege';
    END IF;
    RETURN coalesce(NEW, OLD);
END $$;

CREATE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE ON rolecall.users
    FOR EACH ROW WHEN (row_security_active('rolecall.users')) EXECUTE FUNCTION rolecall.guard_user();

-- Under a policy PostgreSQL will not use an index for LIKE or &&. This view asks the same question once.
CREATE OR REPLACE VIEW rolecall.user_directory AS SELECT * FROM rolecall.users WHERE (SELECT rolecall.manages_users());

GRANT SELECT ON rolecall.user_directory, rolecall.live_grants, rolecall.grants_by_role TO rolecall_request;

GRANT SELECT, INSERT, DELETE,
    UPDATE (name, email, email_verified, roles, roles_expire_at, earlier_roles, status, status_reason)
    ON rolecall.users TO rolecall_request;
CREATE POLICY see ON rolecall.users FOR SELECT TO rolecall_request USING (
    id = (SELECT rolecall.me()) OR (SELECT rolecall.manages_users())
    OR rolecall.is_colleague(id, (SELECT rolecall.kinds_with_people_in_sight())));
CREATE POLICY add ON rolecall.users FOR INSERT TO rolecall_request
    WITH CHECK ((SELECT rolecall.may('platform', 'users.create')));
CREATE POLICY edit ON rolecall.users FOR UPDATE TO rolecall_request USING (id = (SELECT rolecall.me())
    OR (SELECT rolecall.may('platform', 'users.edit', 'users.grant_roles', 'users.revoke_roles', 'users.suspend')));
CREATE POLICY remove ON rolecall.users FOR DELETE TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'users.delete')));

-- Moving ownership, and the role that a creator gets, are not open to the restricted role at all.
GRANT SELECT, INSERT, DELETE, UPDATE (name, parent) ON rolecall.domains TO rolecall_request;
CREATE POLICY see ON rolecall.domains FOR SELECT TO rolecall_request USING (
    owner_id = (SELECT rolecall.me()) OR ARRAY[kind, rolecall.kind_of(parent)] && (SELECT rolecall.kinds_in_sight())
    OR rolecall.has_role_at(domain));
-- Neither owning a domain nor a platform role shows what lies in a tenant that awaits the caller's second factor.
CREATE POLICY second_factor ON rolecall.domains AS RESTRICTIVE FOR SELECT TO rolecall_request USING (
    parent IS NULL OR NOT (SELECT rolecall.awaits_mfa()) OR NOT rolecall.requires_mfa(parent));
CREATE POLICY add ON rolecall.domains FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.provisions())
    OR coalesce(owner_id = (SELECT rolecall.me()), owner_id IS NULL) AND rolecall.can_create(kind, parent));
CREATE POLICY edit ON rolecall.domains FOR UPDATE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, kind || '.edit', kind || '.share'));
CREATE POLICY remove ON rolecall.domains FOR DELETE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, kind || '.delete'));

GRANT SELECT, INSERT, DELETE, UPDATE (role, expires_at, attributes) ON rolecall.domain_grants TO rolecall_request;
CREATE POLICY see ON rolecall.domain_grants FOR SELECT TO rolecall_request USING (
    subject = (SELECT 'user:' || rolecall.me()) OR ARRAY[rolecall.kind_of(domain)] && (SELECT rolecall.kinds_in_sight())
    OR rolecall.has_role_at(domain));
CREATE POLICY second_factor ON rolecall.domain_grants AS RESTRICTIVE FOR SELECT TO rolecall_request USING (
    NOT (SELECT rolecall.awaits_mfa()) OR subject = (SELECT 'user:' || rolecall.me())
    OR NOT rolecall.requires_mfa(domain));
CREATE POLICY add ON rolecall.domain_grants FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));
CREATE POLICY edit ON rolecall.domain_grants FOR UPDATE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));
CREATE POLICY remove ON rolecall.domain_grants FOR DELETE TO rolecall_request USING (
    subject = (SELECT 'user:' || rolecall.me()) OR (SELECT rolecall.provisions()) OR rolecall.can_share(domain));

GRANT SELECT, INSERT, DELETE, UPDATE ON rolecall.waiting_grants TO rolecall_request;
CREATE POLICY share ON rolecall.waiting_grants TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));

GRANT SELECT, INSERT, DELETE, UPDATE (permissions, label, description) ON rolecall.custom_roles TO rolecall_request;
CREATE POLICY manage ON rolecall.custom_roles TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, 'roles.manage'));

GRANT SELECT ON rolecall.audit_log TO rolecall_request;
CREATE POLICY see ON rolecall.audit_log FOR SELECT TO rolecall_request USING (
    (SELECT rolecall.may('platform', 'audit.view', 'audit.export'))
    OR (SELECT rolecall.may('platform', 'users.view')) AND source = 'rolecall' AND action = 'auth.signed_in');

GRANT SELECT ON rolecall.policy_versions TO rolecall_request;
CREATE POLICY see ON rolecall.policy_versions FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'policy.view', 'policy.manage')));

GRANT SELECT ON rolecall.instances TO rolecall_request;
CREATE POLICY see ON rolecall.instances FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'system.view')));

GRANT SELECT ON rolecall.readers TO rolecall_request;
CREATE POLICY see ON rolecall.readers FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'system.view')));

GRANT SELECT ON rolecall.key_usage TO rolecall_request;
CREATE POLICY see ON rolecall.key_usage FOR SELECT TO rolecall_request
    USING (EXISTS (SELECT FROM rolecall.service_keys WHERE id = key_id OFFSET 0));

GRANT SELECT ON rolecall.daily_counts TO rolecall_request;
CREATE POLICY see ON rolecall.daily_counts FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'dashboard.view')));

GRANT SELECT (id, name, hint, permissions, created_by, created_at, revoked_at, expires_at, user_id, mfa, replaced_by,
    original_expires_at) ON rolecall.service_keys TO rolecall_request;
CREATE POLICY see ON rolecall.service_keys FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'keys.manage')));
