-- Roles that a domain defines for itself and all below it.

CREATE OR REPLACE FUNCTION rolecall.prepare_custom_role() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    k rolecall.policy_kinds := rolecall.policy_kind(rolecall.kind_of(NEW.domain));
BEGIN
    IF (OLD.domain, OLD.name) <> (NEW.domain, NEW.name) THEN
        RAISE EXCEPTION 'the domain and the name of a custom role never change';
    ELSIF TG_OP = 'INSERT' THEN
        PERFORM rolecall.open_chain(NEW.domain);
    END IF;
    IF k.custom_permissions = '{}' AND TG_OP = 'INSERT' OR NOT k.custom_permissions @> NEW.permissions THEN
        PERFORM rolecall.break_rule('unknown_permission',
            format('A custom role holds only what the policy lists under custom_roles for %s.', k.kind));
    ELSIF lower(NEW.name) = ANY (k.reserved_names || '{everyone,public,none,"null"}'::text[]) THEN
        PERFORM rolecall.break_rule('role_exists',
            format('The policy has a role named %L. Choose another name.', NEW.name));
    END IF;
    NEW.permissions := ARRAY(SELECT DISTINCT permission COLLATE "C" FROM unnest(NEW.permissions) permission ORDER BY 1);
    RETURN NEW;
END $$;

CREATE TRIGGER prepare BEFORE INSERT OR UPDATE ON rolecall.custom_roles
    FOR EACH ROW EXECUTE FUNCTION rolecall.prepare_custom_role();

-- The g rows tie the role to its domains, so its p rows need not. Those leave out what a condition binds.
CREATE OR REPLACE FUNCTION rolecall.write_custom_rules(role_key text, permissions text[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM rolecall.casbin_rule WHERE ptype = 'p' AND v0 = role_key;
    INSERT INTO rolecall.casbin_rule (ptype, v0, v1, v2, v3, v4)
    SELECT 'p', role_key, '*', regexp_replace(held, '\.[^.]*$', ''),
        coalesce(substring(held FROM '\.([^.]*)$'), '_'), 'any'
    FROM unnest(permissions) held
    WHERE held NOT IN (SELECT permission FROM rolecall.policy_permissions WHERE condition IS NOT NULL);
END $$;

CREATE OR REPLACE FUNCTION rolecall.mirror_custom_role() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    r rolecall.custom_roles := coalesce(NEW, OLD);
BEGIN
    PERFORM rolecall.write_custom_rules(r.role_key, NEW.permissions);
    IF (OLD.permissions, OLD.label, OLD.description) = (NEW.permissions, NEW.label, NEW.description) THEN
        RETURN NULL;
    ELSIF TG_OP = 'DELETE' THEN
        IF EXISTS (SELECT FROM rolecall.grants_by_role WHERE role_key = r.role_key)
            OR EXISTS (SELECT FROM rolecall.waiting_grants WHERE role_key = r.role_key AND waits_until > now())
            OR EXISTS (SELECT FROM rolecall.invitations WHERE kind = rolecall.kind_of(r.domain)
                AND domain_id = rolecall.id_of(r.domain) AND role = r.name AND expires_at > now())
                AND EXISTS (SELECT FROM rolecall.domains WHERE domain = r.domain)
        THEN
            PERFORM rolecall.break_rule('role_in_use',
                format('Someone holds the role %s, or is invited to it. Revoke it first.', r.name));
        END IF;
        DELETE FROM rolecall.domain_grants WHERE role_key = r.role_key AND role <> '';
        DELETE FROM rolecall.waiting_grants WHERE role_key = r.role_key;
    END IF;
    PERFORM rolecall.log_fact('custom_role', r.name, r.domain, rolecall.custom_role_fact(NEW.permissions));
    PERFORM rolecall.audit(
        CASE TG_OP WHEN 'INSERT' THEN 'rolecall.role.created' WHEN 'UPDATE' THEN 'rolecall.role.updated'
            ELSE 'rolecall.role.deleted' END,
        'role', r.name, coalesce(nullif(r.label, ''), r.name), r.domain,
        rolecall.edit(to_jsonb(OLD) - '{domain,name,role_key}'::text[],
            to_jsonb(NEW) - '{domain,name,role_key}'::text[])
        || jsonb_build_object('domain_name', rolecall.domain_name(r.domain)));
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.custom_roles
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_custom_role();
