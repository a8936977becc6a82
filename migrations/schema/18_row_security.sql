-- The second wall. The server runs each request as rolecall_request with the caller's identity, so a query that forgets
-- its filter still sees only what that caller may see, and never a secret. A table that is not granted is closed.

-- The owner of another Rolecall database in this cluster holds rolecall_request too, but is not our server.
CREATE OR REPLACE FUNCTION rolecall.is_server() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN pg_has_role(session_user, (SELECT relowner FROM pg_class WHERE oid = 'rolecall.state'::regclass), 'MEMBER');
END $$;

-- The active user behind this request, or null.
CREATE OR REPLACE FUNCTION rolecall.me() RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := rolecall.uid();
BEGIN
    RETURN (SELECT id FROM rolecall.users WHERE id = caller AND status = 'Active' AND rolecall.is_server());
END $$;

-- Whether the caller holds any of the permissions everywhere: through a platform role, or as a key.
CREATE OR REPLACE FUNCTION rolecall.may(of_kind text, VARIADIC permissions text[]) RETURNS boolean
LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    mine text[] := rolecall.counting_roles(rolecall.uid(), rolecall.claims());
BEGIN
    RETURN rolecall.is_server() AND (
        EXISTS (SELECT FROM rolecall.policy_permissions p
                WHERE p.kind = of_kind AND p.permission = ANY (may.permissions) AND p.any_holders && mine)
        OR of_kind = 'platform' AND EXISTS (SELECT FROM rolecall.service_keys k
                WHERE k.id = current_setting('rolecall.key_id', true) AND k.revoked_at IS NULL
                    AND k.permissions && may.permissions));
END $$;

CREATE OR REPLACE FUNCTION rolecall.manages_users() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'users.view', 'users.create', 'users.edit', 'users.grant_roles', 'users.revoke_roles',
    'users.suspend', 'users.delete', 'users.impersonate', 'dashboard.view');

CREATE OR REPLACE FUNCTION rolecall.sees_all_agencies() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'agencies.list', 'users.view', 'users.delete')
    OR rolecall.may('agency', 'agency.view', 'agency.edit', 'agency.brand', 'agency.delete', 'agency.transfer',
        'members.view',
        'members.invite', 'members.edit', 'members.remove', 'invitations.view', 'invitations.revoke', 'activity.view');

CREATE OR REPLACE FUNCTION rolecall.sees_all_folders() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'users.view', 'users.delete')
    OR rolecall.may('folder', 'folder.view', 'folder.edit', 'folder.share', 'folder.delete', 'folder.transfer');

-- Whether the caller's own role in a domain holds any of the permissions. With none named, any role will do.
CREATE OR REPLACE FUNCTION rolecall.may_in(of_kind text, id text, VARIADIC permissions text[] DEFAULT '{}')
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    caller text := rolecall.me();
    held text[];
BEGIN
    IF caller IS NULL THEN
        RETURN false;
    END IF;
    held := rolecall.held_roles(caller, rolecall.chain(of_kind || ':' || id));
    IF held = '{}' OR permissions = '{}' THEN
        RETURN held <> '{}';
    END IF;
    RETURN EXISTS (SELECT FROM rolecall.policy_permissions p
            WHERE p.kind = of_kind AND p.permission = ANY (permissions) AND p.any_holders && held)
        OR rolecall.custom_roles_hold(held, permissions);
END $$;

CREATE OR REPLACE FUNCTION rolecall.can(of_kind text, id text, VARIADIC permissions text[]) RETURNS boolean
LANGUAGE sql STABLE
RETURN rolecall.may_in(of_kind, id, VARIADIC permissions) OR rolecall.may(of_kind, VARIADIC permissions);

CREATE OR REPLACE FUNCTION rolecall.my_verified_email() RETURNS text LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := rolecall.me();
BEGIN
    RETURN (SELECT nullif(email, '') FROM rolecall.users WHERE id = caller AND email_verified);
END $$;

CREATE OR REPLACE FUNCTION rolecall.invited_to(agency text) RETURNS boolean LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := rolecall.me();
    address text := rolecall.my_verified_email();
BEGIN
    RETURN EXISTS (SELECT FROM rolecall.agency_members
        WHERE agency_id = agency AND status = 'PENDING' AND expires_at > now()
        AND (user_id = caller OR user_id IS NULL AND email = address));
END $$;

CREATE OR REPLACE FUNCTION rolecall.provisions() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'access.provision');

CREATE OR REPLACE FUNCTION rolecall.can_in(domain text, VARIADIC permissions text[]) RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.can(rolecall.kind_of(domain), rolecall.id_of(domain), VARIADIC permissions);

CREATE OR REPLACE FUNCTION rolecall.can_share(domain text) RETURNS boolean LANGUAGE sql STABLE
RETURN CASE WHEN domain LIKE 'agency:%' THEN rolecall.can('agency', rolecall.id_of(domain), 'members.edit',
    'members.remove')
    ELSE rolecall.can_in(domain, rolecall.kind_of(domain) || '.share') END;

-- The kinds of which the caller sees every domain, and the children of those.
CREATE OR REPLACE FUNCTION rolecall.kinds_in_sight() RETURNS text[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    mine text[] := rolecall.counting_roles(rolecall.uid(), rolecall.claims());
    sees_all boolean := rolecall.may('platform', 'access.provision', 'users.view', 'users.delete');
BEGIN
    RETURN ARRAY(SELECT DISTINCT kind FROM rolecall.policy_permissions
        WHERE rolecall.is_server() AND kind <> 'platform'
          AND (sees_all OR any_holders && mine AND (permission LIKE kind || '.%' OR permission LIKE '%.create'
              OR permission = 'roles.manage')
            OR kind = 'agency' AND (SELECT rolecall.sees_all_agencies())));
END $$;

CREATE OR REPLACE FUNCTION rolecall.has_role_at(domain text) RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may_in(rolecall.kind_of(domain), rolecall.id_of(domain));

-- Whether a user has a role or an invitation somewhere that the caller can see.
CREATE OR REPLACE FUNCTION rolecall.is_colleague(other text, all_agencies boolean, all_folders boolean)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    caller text := rolecall.me();
    mine text[] := CASE WHEN caller IS NOT NULL THEN rolecall.subjects_of(caller) END;
BEGIN
    RETURN rolecall.is_server() AND EXISTS (
        SELECT FROM (
            SELECT 'agency:' || agency_id AS domain FROM rolecall.agency_members
            WHERE user_id = other AND status = 'PENDING'
            UNION ALL SELECT domain FROM rolecall.domain_grants WHERE subject = 'user:' || other) theirs
        WHERE all_agencies AND theirs.domain LIKE 'agency:%' OR all_folders AND theirs.domain LIKE 'folder:%'
           OR EXISTS (SELECT FROM unnest(rolecall.chain(theirs.domain)) c, unnest(mine) s, LATERAL (
               SELECT FROM rolecall.live_grants WHERE domain = c AND subject = s OFFSET 0) g));
END $$;

-- Whether a domain is there and not being deleted, and whether all of a user's grants in one have ended.
CREATE OR REPLACE FUNCTION rolecall.is_open(domain text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN rolecall.is_server() AND rolecall.chain(domain) IS NOT NULL;
END $$;

CREATE OR REPLACE FUNCTION rolecall.has_ended(in_domain text, user_id text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN NOT EXISTS (SELECT FROM rolecall.live_grants WHERE domain = in_domain AND subject = 'user:' || user_id)
        OR NOT rolecall.is_server();
END $$;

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

GRANT USAGE ON SCHEMA rolecall TO rolecall_request;
GRANT EXECUTE ON FUNCTION rolecall.is_id, rolecall.kind_of, rolecall.id_of, rolecall.any_closed, rolecall.make_changes,
    rolecall.me, rolecall.may, rolecall.may_in, rolecall.can, rolecall.manages_users, rolecall.sees_all_agencies,
    rolecall.sees_all_folders, rolecall.my_verified_email, rolecall.invited_to, rolecall.is_colleague,
    rolecall.provisions, rolecall.can_in, rolecall.can_share, rolecall.kinds_in_sight, rolecall.has_role_at,
    rolecall.is_open, rolecall.has_ended TO rolecall_request;
GRANT SELECT ON rolecall.user_directory, rolecall.live_grants, rolecall.grants_by_role TO rolecall_request;

GRANT SELECT, INSERT, DELETE,
    UPDATE (name, email, email_verified, roles, roles_expire_at, earlier_roles, status, status_reason)
    ON rolecall.users TO rolecall_request;
CREATE POLICY see ON rolecall.users FOR SELECT TO rolecall_request USING (
    id = (SELECT rolecall.me()) OR (SELECT rolecall.manages_users())
    OR rolecall.is_colleague(id, (SELECT rolecall.sees_all_agencies()), (SELECT rolecall.sees_all_folders())));
CREATE POLICY add ON rolecall.users FOR INSERT TO rolecall_request WITH CHECK ((SELECT rolecall.may('platform',
    'users.create')));
CREATE POLICY edit ON rolecall.users FOR UPDATE TO rolecall_request USING (id = (SELECT rolecall.me())
    OR (SELECT rolecall.may('platform', 'users.edit', 'users.grant_roles', 'users.revoke_roles', 'users.suspend')));
CREATE POLICY remove ON rolecall.users FOR DELETE TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'users.delete')));

-- Moving ownership, and the role that a creator gets, are not open to the restricted role at all.
GRANT SELECT, INSERT, DELETE, UPDATE (name, parent) ON rolecall.domains TO rolecall_request;
CREATE POLICY see ON rolecall.domains FOR SELECT TO rolecall_request USING (
    owner_id = (SELECT rolecall.me()) OR ARRAY[kind, rolecall.kind_of(parent)] && (SELECT rolecall.kinds_in_sight())
    OR rolecall.has_role_at(domain));
CREATE POLICY add ON rolecall.domains FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.provisions()) OR coalesce(owner_id = (SELECT rolecall.me()), owner_id IS NULL) AND CASE
        WHEN parent IS NOT NULL THEN rolecall.can_in(parent, kind || '.create')
        WHEN kind = 'agency' THEN rolecall.may('platform', 'agencies.create')
        WHEN kind = 'folder' THEN rolecall.may('platform', 'folders.create')
        ELSE rolecall.may('platform', kind || '.create') END);
CREATE POLICY edit ON rolecall.domains FOR UPDATE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, kind || '.edit', kind || '.share'));
CREATE POLICY remove ON rolecall.domains FOR DELETE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, kind || '.delete'));

GRANT SELECT, INSERT, DELETE, UPDATE (role, expires_at) ON rolecall.domain_grants TO rolecall_request;
CREATE POLICY see ON rolecall.domain_grants FOR SELECT TO rolecall_request USING (
    subject = (SELECT 'user:' || rolecall.me()) OR ARRAY[rolecall.kind_of(domain)] && (SELECT rolecall.kinds_in_sight())
    OR rolecall.has_role_at(domain));
CREATE POLICY add ON rolecall.domain_grants FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));
CREATE POLICY edit ON rolecall.domain_grants FOR UPDATE TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));
CREATE POLICY remove ON rolecall.domain_grants FOR DELETE TO rolecall_request USING (
    subject = (SELECT 'user:' || rolecall.me()) OR (SELECT rolecall.provisions()) OR rolecall.can_share(domain));

GRANT SELECT, INSERT, DELETE, UPDATE ON rolecall.waiting_grants TO rolecall_request;
CREATE POLICY share ON rolecall.waiting_grants TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_share(domain));

GRANT SELECT, INSERT, DELETE, UPDATE (permissions) ON rolecall.custom_roles TO rolecall_request;
CREATE POLICY manage ON rolecall.custom_roles TO rolecall_request USING (
    (SELECT rolecall.provisions()) OR rolecall.can_in(domain, 'roles.manage'));

GRANT SELECT ON rolecall.audit_log TO rolecall_request;
CREATE POLICY see ON rolecall.audit_log FOR SELECT TO rolecall_request USING (
    (SELECT rolecall.may('platform', 'audit.view', 'audit.export'))
    OR (SELECT rolecall.may('platform', 'users.view')) AND source = 'rolecall' AND target_type = 'user'
       AND (action = 'auth.signed_in' OR domain LIKE 'agency:%')
    OR domain LIKE 'agency:%' AND rolecall.can('agency', substr(domain, 8), 'activity.view')
       AND id >= (SELECT a.audit_from FROM rolecall.agencies a WHERE a.id = substr(domain, 8)));

GRANT SELECT ON rolecall.policy_versions TO rolecall_request;
CREATE POLICY see ON rolecall.policy_versions FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'policy.view', 'policy.manage')));

GRANT SELECT ON rolecall.instances TO rolecall_request;
CREATE POLICY see ON rolecall.instances FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'system.view')));

GRANT SELECT ON rolecall.key_usage TO rolecall_request;
CREATE POLICY see ON rolecall.key_usage FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'keys.manage')));

GRANT SELECT ON rolecall.daily_counts TO rolecall_request;
CREATE POLICY see ON rolecall.daily_counts FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'dashboard.view')));

GRANT SELECT (id, name, hint, permissions, created_by, created_at, revoked_at)
    ON rolecall.service_keys TO rolecall_request;
CREATE POLICY see ON rolecall.service_keys FOR SELECT TO rolecall_request
    USING ((SELECT rolecall.may('platform', 'keys.manage')));
