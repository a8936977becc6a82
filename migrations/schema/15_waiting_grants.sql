-- Grants to an address, which become real when an account verifies it.

CREATE OR REPLACE FUNCTION rolecall.prepare_waiting_grant() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    k rolecall.policy_kinds := rolecall.policy_kind(rolecall.kind_of(NEW.domain));
BEGIN
    PERFORM FROM rolecall.state FOR UPDATE;
    PERFORM rolecall.open_chain(NEW.domain);
    NEW.role_key := rolecall.offered_role_key(NEW.domain, NEW.role, NULL);
    IF k.is_tenant OR 'user' <> ALL (k.grantees) THEN
        PERFORM rolecall.break_rule('invalid_subject', format('No %s role can wait for an address.', k.kind));
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER prepare BEFORE INSERT OR UPDATE ON rolecall.waiting_grants
    FOR EACH ROW EXECUTE FUNCTION rolecall.prepare_waiting_grant();

CREATE OR REPLACE FUNCTION rolecall.audit_waiting_grant() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    w rolecall.waiting_grants := coalesce(NEW, OLD);
BEGIN
    PERFORM rolecall.audit(CASE WHEN TG_OP = 'DELETE' THEN 'rolecall.offer.ended' ELSE 'rolecall.offer.created' END,
        'email', w.email, w.email, w.domain,
        rolecall.edit(rolecall.fields_of_grant(OLD.role, OLD.expires_at, OLD.attributes),
            rolecall.fields_of_grant(NEW.role, NEW.expires_at, NEW.attributes))
        || jsonb_build_object('domain_name', rolecall.domain_name(w.domain))
        || CASE WHEN TG_OP = 'DELETE' AND EXISTS (SELECT FROM rolecall.users
            WHERE email = w.email AND email <> '' AND email_verified) THEN '{"verified": true}' ELSE '{}' END::jsonb);
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.waiting_grants
    FOR EACH ROW EXECUTE FUNCTION rolecall.audit_waiting_grant();

-- Whether whoever made a waiting grant could still make it: they may share, hold all that its role does under no
-- narrower condition, and have no number below one of its own.
CREATE OR REPLACE FUNCTION rolecall.sharer_still_may(w rolecall.waiting_grants) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
DECLARE
    of_kind text := rolecall.kind_of(w.domain);
    traits rolecall.policy_kinds := rolecall.policy_kind(of_kind);
    platform_roles text[] := rolecall.counting_roles(w.sharer_id, w.sharer_claims);
    held text[] := platform_roles || rolecall.held_roles(w.sharer_id, rolecall.chain(w.domain));
BEGIN
    RETURN platform_roles IS NOT NULL
        AND NOT rolecall.is_shut_out(w.sharer_id, w.sharer_claims, w.domain)
        AND rolecall.allows(w.sharer_id, platform_roles, traits.to_grant, w.domain, false)
        AND NOT EXISTS (SELECT FROM jsonb_each(w.attributes) given,
                rolecall.reaching_grants(rolecall.subjects_of(w.sharer_id), rolecall.chain(w.domain)) own
            WHERE jsonb_typeof(given.value) = 'number' AND jsonb_typeof(own.attributes->given.key) = 'number'
            GROUP BY given.key HAVING bool_and(own.attributes->given.key < given.value))
        AND (traits.gives_any_role AND w.role_key NOT LIKE 'custom-role:%' OR NOT EXISTS (
            SELECT FROM rolecall.policy_permissions p JOIN rolecall.policy_kinds k USING (kind)
            WHERE (k.kind = of_kind OR of_kind = ANY (k.above))
              AND NOT (held && p.any_holders OR rolecall.custom_roles_hold(held, ARRAY[p.permission]))
              AND (w.role_key = ANY (p.any_holders)
                  OR rolecall.custom_roles_hold(ARRAY[w.role_key], ARRAY[p.permission])
                  OR w.role_key = ANY (p.own_holders) AND NOT held && p.own_holders
                  OR EXISTS (SELECT FROM rolecall.conditional_holders(p) given
                      WHERE w.role_key = ANY (given.any_holders || given.own_holders)
                        AND NOT (held && p.own_holders AND w.role_key <> ALL (given.any_holders))
                        AND NOT EXISTS (SELECT FROM rolecall.conditional_holders(p) own
                            WHERE own.condition = given.condition AND (held && own.any_holders
                                OR held && own.own_holders AND w.role_key <> ALL (given.any_holders)))))));
END $$;

CREATE OR REPLACE FUNCTION rolecall.give_waiting_grants(user_id text, address text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    w rolecall.waiting_grants;
BEGIN
    FOR w IN DELETE FROM rolecall.waiting_grants WHERE email = address RETURNING * LOOP
        BEGIN
            -- It never replaces a role that the user was given in the meantime.
            INSERT INTO rolecall.domain_grants (domain, subject, role, expires_at, attributes)
            SELECT w.domain, 'user:' || user_id, w.role, w.expires_at, w.attributes
            WHERE least(w.waits_until, w.expires_at) > now() AND w.role_key = rolecall.role_key(w.domain, w.role)
              AND (w.sharer_id IS NULL OR w.sharer_id <> user_id AND rolecall.sharer_still_may(w))
              AND (w.sharer_key_id IS NULL OR rolecall.key_still_may(w, user_id))
              AND NOT EXISTS (SELECT FROM rolecall.domain_grants
                  WHERE domain = w.domain AND subject = 'user:' || user_id
                  AND (role = w.role OR (rolecall.policy_kind(rolecall.kind_of(w.domain))).one_role));
            IF FOUND THEN
                INSERT INTO rolecall.introductions SELECT user_id, chain[cardinality(chain)], coalesce(w.sharer_id, ''),
                    address FROM rolecall.chain(w.domain) chain ON CONFLICT DO NOTHING;
            END IF;
        EXCEPTION WHEN SQLSTATE 'RC001' THEN
            NULL; -- A grant that no longer fits must not keep the address from being verified.
        END;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION rolecall.take_waiting_grants() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM rolecall.give_waiting_grants(NEW.id, NEW.email);
    RETURN NULL;
END $$;

CREATE TRIGGER take_waiting AFTER UPDATE OF email, email_verified ON rolecall.users
    FOR EACH ROW WHEN (NEW.email_verified AND NEW.email <> '') EXECUTE FUNCTION rolecall.take_waiting_grants();
