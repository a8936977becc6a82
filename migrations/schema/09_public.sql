-- The functions for an application's own row policies, which answer as the API does. Those policies depend on them,
-- so the name, the parameters and the result of one that is granted here never change.

CREATE OR REPLACE FUNCTION rolecall.unprefixed(roles text[]) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT rolecall.id_of(role) FROM unnest(roles) role WHERE role <> 'platform:everyone');

-- Whether a user, for whom some platform roles count, has a permission in a domain.
CREATE OR REPLACE FUNCTION rolecall.allows(user_id text, platform_roles text[], permission text, in_domain text,
    owns boolean)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    holders text[] := rolecall.holders(rolecall.kind_of(in_domain), permission, owns);
    chain text[];
    held text[];
BEGIN
    IF in_domain = 'platform' THEN
        RETURN platform_roles && holders;
    END IF;
    chain := rolecall.chain(in_domain);
    IF chain IS NULL OR platform_roles && holders THEN
        RETURN chain IS NOT NULL;
    END IF;
    held := rolecall.held_roles(user_id, chain);
    RETURN held && holders OR held <> '{}' AND rolecall.custom_roles_hold(held, ARRAY[permission]);
END $$;

CREATE OR REPLACE FUNCTION rolecall.uid() RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := coalesce(nullif(current_setting('rolecall.user_id', true), ''),
        rolecall.claimed_user(rolecall.claims()));
BEGIN
    -- A policy that only compares an owner with this must keep a suspended user out too.
    RETURN CASE WHEN NOT EXISTS (SELECT FROM rolecall.users WHERE id = caller AND status <> 'Active') THEN caller END;
END $$;

-- Planning these look-ups for their values would take longer than running them.
CREATE OR REPLACE FUNCTION rolecall.authorize(permission text, domain text DEFAULT 'platform', owner text DEFAULT NULL)
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    me text := rolecall.uid();
    mine text[] := rolecall.counting_roles(me, rolecall.claims());
BEGIN
    IF mine IS NULL OR domain IS NULL
        OR domain <> 'platform' AND NOT (domain LIKE '%:%' AND rolecall.is_kind(rolecall.kind_of(domain)))
    THEN
        RETURN false;
    END IF;
    RETURN rolecall.allows(me, mine, permission, domain, owner = me)
        AND NOT rolecall.lacks_mfa(me, rolecall.claims(), domain);
END $$;

CREATE OR REPLACE FUNCTION rolecall.domains(kind text, permission text) RETURNS SETOF text ROWS 10
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
#variable_conflict use_variable
DECLARE
    me text := rolecall.uid();
    mine text[] := rolecall.counting_roles(me, rolecall.claims());
    any_closed boolean := rolecall.any_closed();
    may_lack_mfa boolean := rolecall.may_lack_mfa(me, rolecall.claims());
    holders text[];
    containers text[];
    roots text[];
BEGIN
    IF mine IS NULL THEN
        RETURN;
    ELSIF kind IS NULL OR NOT rolecall.is_kind(kind) THEN
        RAISE EXCEPTION 'kind must be one that the policy has' USING ERRCODE = 'invalid_parameter_value';
    END IF;
    holders := rolecall.holders(kind, permission, false);
    IF mine && holders THEN
        RETURN QUERY SELECT d.id FROM rolecall.domains d
            WHERE d.domain > kind || ':' AND d.domain < kind || ';'
                AND (NOT any_closed OR rolecall.chain(d.domain) IS NOT NULL)
                AND (NOT may_lack_mfa OR NOT rolecall.is_under_mfa(d.domain));
        RETURN;
    END IF;
    roots := ARRAY(SELECT DISTINCT g.domain FROM unnest(rolecall.subjects_of(me)) s, LATERAL (
            SELECT l.domain FROM unnest(holders) h, LATERAL (
                SELECT domain FROM rolecall.live_grants WHERE subject = s AND role_key = h OFFSET 0) l
            UNION ALL SELECT l.domain FROM rolecall.live_grants l
            WHERE l.subject = s AND l.role_key > 'custom-role:' AND l.role_key < 'custom-role;'
              AND rolecall.custom_roles_hold(ARRAY[l.role_key], ARRAY[permission]) OFFSET 0) g
        WHERE (NOT any_closed OR rolecall.chain(g.domain) IS NOT NULL)
          AND (NOT may_lack_mfa OR NOT rolecall.is_under_mfa(g.domain)));
    containers := (SELECT k.above FROM rolecall.policy_kinds k WHERE k.kind = kind);
    RETURN QUERY WITH RECURSIVE reached (domain) AS (
            SELECT unnest(roots) COLLATE "C"
            UNION SELECT child.domain FROM reached, LATERAL (
                SELECT d.domain FROM rolecall.domains d WHERE d.parent = reached.domain AND NOT d.closed OFFSET 0) child
            WHERE rolecall.kind_of(reached.domain) = ANY (containers))
        SELECT rolecall.id_of(domain) FROM reached WHERE rolecall.kind_of(domain) = kind;
END $$;

CREATE OR REPLACE FUNCTION rolecall.get_user_roles() RETURNS text[]
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN rolecall.unprefixed(rolecall.counting_roles(rolecall.uid(), rolecall.claims()));
END $$;

CREATE OR REPLACE FUNCTION rolecall.has_any_role(roles text[]) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN coalesce(rolecall.with_included(rolecall.get_user_roles()) && roles, false);

CREATE OR REPLACE FUNCTION rolecall.has_role(role text) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
SET search_path = pg_catalog, pg_temp
RETURN rolecall.has_any_role(ARRAY[role]);

CREATE OR REPLACE FUNCTION rolecall.is_admin() RETURNS boolean LANGUAGE sql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp
RETURN rolecall.has_role(rolecall.protected_role('platform'));

-- For Supabase's custom access token hook. It only adds claims, and leaves "role" to PostgREST.
CREATE OR REPLACE FUNCTION rolecall.custom_access_token_hook(event jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    claims jsonb := coalesce(event->'claims', '{}');
    me text := rolecall.claimed_user(jsonb_build_object('sub', event->'user_id') || claims);
    mine text[] := rolecall.counting_roles(me, claims);
    roles text[] := rolecall.unprefixed(mine);
BEGIN
    RETURN event || jsonb_build_object('claims', claims || jsonb_build_object(
        'user_role', roles[1],
        'roles', roles,
        'role_assigned_at', (SELECT role_assigned_at FROM rolecall.users WHERE id = me),
        'permissions', ARRAY(
            SELECT permission || CASE WHEN any_holders && mine THEN '' ELSE ':own' END FROM rolecall.policy_permissions
            WHERE kind = 'platform' AND (any_holders || own_holders) && mine ORDER BY permission)));
END $$;

GRANT USAGE ON SCHEMA rolecall TO rolecall_client;
GRANT EXECUTE ON FUNCTION rolecall.uid(), rolecall.authorize(text, text, text), rolecall.domains(text, text),
    rolecall.get_user_roles(), rolecall.has_role(text), rolecall.has_any_role(text[]), rolecall.is_admin()
    TO rolecall_client;
