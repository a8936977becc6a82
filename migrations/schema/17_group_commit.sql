-- Functions that let the server make the frequent changes of several callers in few statements.

-- Makes changes of one sort in one statement. It has its caller's rights, so the row policies apply.
CREATE OR REPLACE FUNCTION rolecall.make_changes(op text, items jsonb) RETURNS void LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    item jsonb;
BEGIN
    CASE op
    WHEN 'add_grants' THEN
        INSERT INTO rolecall.domain_grants (domain, subject, role, expires_at, attributes)
        SELECT domain, subject, role, expires_at, coalesce(attributes, '{}')
        FROM jsonb_populate_recordset(NULL::rolecall.domain_grants, items);
    WHEN 'change_grants' THEN
        FOR item IN SELECT jsonb_array_elements(items) LOOP
            UPDATE rolecall.domain_grants SET role = item->>'role', expires_at = (item->>'expires_at')::timestamptz,
                attributes = coalesce(item->'attributes', '{}')
            WHERE domain = item->>'domain' AND subject = item->>'subject' AND role = item->>'was';
            IF NOT FOUND THEN
                RAISE no_data_found USING MESSAGE = 'grant';
            END IF;
        END LOOP;
    WHEN 'remove_grants' THEN
        FOR item IN SELECT jsonb_array_elements(items) LOOP
            DELETE FROM rolecall.domain_grants WHERE domain = item->>'domain' AND subject = item->>'subject'
                AND role = ANY (ARRAY(SELECT jsonb_array_elements_text(item->'roles')));
            -- One that a row policy hid must not be taken for gone.
            IF NOT FOUND THEN
                RAISE no_data_found USING MESSAGE = 'grant';
            END IF;
        END LOOP;
    WHEN 'add_domains' THEN
        INSERT INTO rolecall.domains (kind, id, name, parent, owner_id, created_by, created_at)
        SELECT kind, id, name, parent, owner, created_by,
            CASE WHEN created_at < 'epoch' THEN clock_timestamp() ELSE created_at END
        FROM jsonb_to_recordset(items)
            n (kind text, id text, name text, parent text, owner text, created_by text, created_at timestamptz);
    END CASE;
END $$;

-- Adds users' first grants in one statement. Stamps says who made each, by its domain and its user.
CREATE OR REPLACE FUNCTION rolecall.add_stamped_grants(items jsonb[], stamps jsonb[]) RETURNS void
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM set_config('rolecall.actors', jsonb_object_agg(
        (item->>'domain') || ' user ' || rolecall.id_of(item->>'subject'), stamp)::text, true)
    FROM unnest(items, stamps) made (item, stamp);
    INSERT INTO rolecall.domain_grants (domain, subject, role, expires_at, attributes, role_key)
    SELECT domain, subject, role, expires_at, coalesce(attributes, '{}'), coalesce((SELECT r.kind || ':' || r.role
        FROM rolecall.policy_roles r WHERE r.kind = rolecall.kind_of(a.domain) AND r.role = a.role), '')
    FROM jsonb_populate_recordset(NULL::rolecall.domain_grants, to_jsonb(items)) a;
    PERFORM set_config('rolecall.actors', '', true);
END $$;

-- The kinds, other than tenants, in which an owner's role passes can_share.
CREATE OR REPLACE FUNCTION rolecall.kinds_that_owners_share() RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(SELECT k.kind FROM rolecall.policy_kinds k WHERE NOT is_tenant AND EXISTS (
        SELECT FROM rolecall.policy_permissions p WHERE p.kind = k.kind AND p.permission IN (to_grant, to_revoke)
            AND k.kind || ':' || rolecall.protected_role(k.kind) = ANY (p.possible_holders) OFFSET 0));
END $$;

-- Whether an active user owns an open domain of some kinds that has no parent. No tenant's rules reach such a domain,
-- so for those kinds this implies can_share, which costs several times as much.
CREATE OR REPLACE FUNCTION rolecall.owns_at_top(user_id text, in_domain text, kinds text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT owner_id = user_id AND kind = ANY (kinds) AND parent IS NULL AND NOT closed
        AND (SELECT status = 'Active' FROM rolecall.users WHERE id = user_id)
        FROM rolecall.domains WHERE domain = in_domain), false);
END $$;

-- Makes each turn's changes under its own stamp and its own row policies, and then reads the change log.
--
-- A statement costs several times what a row does. So users' first grants, the most frequent change, are held to the
-- condition of the row policy here, and those of consecutive turns are added together.
CREATE OR REPLACE FUNCTION rolecall.take_turns(turns jsonb, since bigint)
RETURNS TABLE (head bigint, pruned_through bigint, revision bigint, kind text, subject text, object text, value text)
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    turn jsonb;
    item jsonb;
    stamp jsonb;
    items jsonb[];
    stamps jsonb[];
    provisions boolean;
    owner_kinds text[];
    is_allowed boolean;
    was text;
BEGIN
    -- These last for the transaction: a plan that is made while a database is new must suit it when it has grown.
    was := set_config('enable_seqscan', 'off', true);
    was := set_config('jit', 'off', true);
    FOR turn IN SELECT jsonb_array_elements(turns) LOOP
        IF turn->>'op' <> 'add_user_grants' AND items IS NOT NULL THEN
            PERFORM rolecall.add_stamped_grants(items, stamps);
            items := NULL;
            stamps := NULL;
        END IF;
        stamp := rolecall.stamp(turn->'stamp', turn->>'user_id', turn->>'impersonator_id');
        was := set_config('rolecall.user_id', coalesce(turn->>'user_id', ''), true);
        was := set_config('rolecall.key_id', turn->>'key_id', true);
        was := set_config('request.jwt.claims', turn->>'claims', true);
        IF turn->>'op' <> 'add_user_grants' THEN
            was := set_config('role', turn->>'role', true);
            PERFORM rolecall.make_changes(turn->>'op', turn->'items');
            was := set_config('role', 'none', true);
            CONTINUE;
        END IF;
        provisions := turn->>'role' = 'none' OR turn->>'key_id' <> '' AND rolecall.provisions();
        FOR i IN 0 .. jsonb_array_length(turn->'items') - 1 LOOP
            item := turn->'items'->i;
            is_allowed := provisions;
            IF turn->>'key_id' = '' AND NOT is_allowed THEN
                owner_kinds := coalesce(owner_kinds, rolecall.kinds_that_owners_share());
                is_allowed := rolecall.owns_at_top(turn->>'user_id', item->>'domain', owner_kinds);
            END IF;
            IF (is_allowed OR rolecall.can_share(item->>'domain') OR rolecall.provisions()) IS NOT TRUE THEN
                RAISE insufficient_privilege USING MESSAGE = 'the row policy of domain_grants refuses this grant';
            END IF;
            items := items || item;
            stamps := stamps || stamp;
        END LOOP;
    END LOOP;
    IF items IS NOT NULL THEN
        PERFORM rolecall.add_stamped_grants(items, stamps);
    END IF;
    RETURN QUERY SELECT * FROM rolecall.log_since(since);
END $$;
