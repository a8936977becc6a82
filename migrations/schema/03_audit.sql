-- The audit log: a hash chain that can only grow, and from which a person can be erased.

-- A field as it enters the hash. Its length keeps it apart from its neighbours.
CREATE OR REPLACE FUNCTION rolecall.framed(field text) RETURNS bytea LANGUAGE sql STABLE
RETURN int4send(octet_length(convert_to(field, 'UTF8'))) || convert_to(field, 'UTF8');

-- Puts a digest in place of each value of before and after that has over 4,096 bytes.
CREATE OR REPLACE FUNCTION rolecall.abridged(metadata jsonb) RETURNS jsonb LANGUAGE sql STABLE
RETURN metadata || coalesce((SELECT jsonb_object_agg(side.key, (
        SELECT jsonb_object_agg(key, CASE WHEN octet_length(bytes) <= 4096 THEN value
            ELSE jsonb_build_object('sha256', encode(sha256(bytes), 'hex'), 'bytes', octet_length(bytes)) END)
        FROM jsonb_each(side.value), convert_to(value::text, 'UTF8') bytes))
    FROM jsonb_each(metadata) side
    WHERE side.key IN ('before', 'after') AND jsonb_typeof(side.value) = 'object' AND side.value <> '{}'), '{}');

-- Abridges an entry, and gives it its salts and its hash, as docs/audit.md describes. Each part that may be personal
-- enters the hash as a salted digest, so that it can be erased while all else stays provable.
CREATE OR REPLACE FUNCTION rolecall.hashed(previous bytea, e rolecall.audit_log) RETURNS rolecall.audit_log
LANGUAGE plpgsql AS $$
DECLARE
    -- One random value gives the salts of the four parts that every entry has.
    salts bytea := sha512(uuid_send(gen_random_uuid()));
    digests bytea := sha256(substr(salts, 1, 16) || convert_to(e.actor_label, 'UTF8'))
        || sha256(substr(salts, 17, 16) || convert_to(e.via_label, 'UTF8'))
        || sha256(substr(salts, 33, 16) || convert_to(length(e.ip)::text || ' ' || e.ip || e.user_agent, 'UTF8'))
        || sha256(substr(salts, 49, 16) || convert_to(e.target_label, 'UTF8'));
    target_id text := e.target_id;
    outline text := e.metadata;
    any_string CONSTANT text := '("(?:[^"\\]|\\.)*": )|("(?:[^"\\]|\\.)*")';
    personal_field CONSTANT text := '"(?:attributes|email|name|note|owner|reason|subject)": "(?:[^"\\]|\\.)*"';
    pieces text[];
    value_at integer;
    parts text[];
    part text;
BEGIN
    IF e.source = 'rolecall' AND octet_length(outline) > 4096 THEN
        e.metadata := rolecall.abridged(e.metadata);
        outline := e.metadata;
    END IF;
    IF e.source <> 'rolecall' THEN
        parts := ARRAY[target_id, regexp_replace(outline, any_string, '\1""', 'g')]
            || ARRAY(SELECT m[2] FROM regexp_matches(outline, any_string, 'g') m WHERE m[2] IS NOT NULL);
        target_id := '';
        outline := '';
    -- A grant's entry has no other part, and must not pay for the search.
    ELSIF e.target_type = 'email' OR outline LIKE ANY (
        ARRAY['%"email"%', '%"attributes"%', '%"name"%', '%"note"%', '%"owner"%', '%"reason"%', '%"subject"%'])
    THEN
        IF e.target_type = 'email' THEN
            parts := ARRAY[target_id];
            target_id := '';
        END IF;
        -- Capturing groups are slow, so the fields are cut out at a character that JSON never has unescaped.
        pieces := string_to_array(regexp_replace(outline, personal_field, E'\t\\&\t', 'g'), E'\t');
        FOR i IN 2 .. cardinality(pieces) BY 2 LOOP
            value_at := strpos(pieces[i], ' ') + 1;
            parts := array_append(parts, substr(pieces[i], value_at));
            pieces[i] := left(pieces[i], value_at) || '"';
        END LOOP;
        outline := array_to_string(pieces, '');
    END IF;
    -- A query costs more to start than a loop over a few parts, which in turn would copy too much for many.
    IF cardinality(parts) <= 8 THEN
        FOREACH part IN ARRAY parts LOOP
            salts := salts || uuid_send(gen_random_uuid());
            digests := digests || sha256(substr(salts, length(salts) - 15) || convert_to(part, 'UTF8'));
        END LOOP;
    ELSIF parts IS NOT NULL THEN
        SELECT salts || string_agg(salt, '' ORDER BY n),
            digests || string_agg(sha256(salt || convert_to(text, 'UTF8')), '' ORDER BY n)
        INTO salts, digests FROM (
            SELECT *, uuid_send(gen_random_uuid()) AS salt FROM unnest(parts) WITH ORDINALITY p (text, n)) salted;
    END IF;
    e.salts := salts;
    -- The first four bytes mark a hash of chain 2, so that its entry cannot pass for an erased one of chain 1.
    e.hash := '\xc2c2c2c2'::bytea || substr(sha256(coalesce(previous, '')
        || int8send(e.id) || int8send((extract(epoch FROM e.created_at) * 1000000)::bigint)
        || rolecall.framed(e.source) || rolecall.framed(e.actor_id) || rolecall.framed(e.via_id)
        || rolecall.framed(e.action) || rolecall.framed(e.target_type) || rolecall.framed(target_id)
        || rolecall.framed(e.domain) || rolecall.framed(e.tenant) || rolecall.framed(outline) || digests), 5);
    RETURN e;
END $$;

-- The tenant that a domain is in, or '' for none. It also knows a domain that is closed, or is just being deleted.
CREATE OR REPLACE FUNCTION rolecall.entry_tenant(place text) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    above text;
BEGIN
    -- The bound is for a cycle, which a later trigger refuses.
    FOR depth IN 0 .. 33 LOOP
        EXIT WHEN place IS NULL;
        IF rolecall.names_tenant(place) THEN
            RETURN place;
        END IF;
        SELECT parent INTO above FROM rolecall.domains WHERE domain = place;
        IF NOT FOUND THEN
            RETURN coalesce((SELECT tenant FROM rolecall.departing_domains WHERE domain = place), '');
        END IF;
        place := above;
    END LOOP;
    RETURN '';
END $$;

-- Gives entries the ids, times and hashes with which they continue the log, and their tenants where they have none.
CREATE OR REPLACE FUNCTION rolecall.chained(entries rolecall.audit_log[]) RETURNS rolecall.audit_log[]
LANGUAGE plpgsql AS $$
DECLARE
    last_id bigint;
    chain_start bytea;
    previous record;
    e rolecall.audit_log;
    chained rolecall.audit_log[];
BEGIN
    SELECT audit_head, chain_1_digest INTO last_id, chain_start FROM rolecall.state WHERE singleton FOR UPDATE;
    SELECT id, created_at, CASE WHEN salts IS NULL THEN chain_start ELSE hash END AS hash INTO previous
    FROM rolecall.audit_log ORDER BY id DESC LIMIT 1;
    previous.id := greatest(previous.id, last_id);
    FOREACH e IN ARRAY entries LOOP
        e.id := previous.id + 1;
        e.created_at := greatest(clock_timestamp(), previous.created_at);
        e.tenant := coalesce(e.tenant, rolecall.entry_tenant(e.domain));
        -- A move across a tenant's edge names both sides, so it is in neither's log. Each gets an entry of its own.
        IF e.action = 'rolecall.domain.moved' THEN
            IF e.tenant <> rolecall.entry_tenant(e.metadata #>> '{before,parent}') THEN
                e.tenant := '';
            END IF;
        END IF;
        e := rolecall.hashed(previous.hash, e);
        chained := array_append(chained, e);
        previous.id := e.id;
        previous.created_at := e.created_at;
        previous.hash := e.hash;
    END LOOP;
    RETURN chained;
END $$;

CREATE OR REPLACE FUNCTION rolecall.chain_entry() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    NEW.tenant := NULL;
    RETURN (rolecall.chained(ARRAY[NEW]))[1];
END $$;

-- While rolecall.chain_end is set, the entries of an INSERT are chained already, and it is the id of the last.
CREATE TRIGGER chain BEFORE INSERT ON rolecall.audit_log FOR EACH ROW
    WHEN (coalesce(current_setting('rolecall.chain_end', true), '') = '') EXECUTE FUNCTION rolecall.chain_entry();

-- Runs at commit, so that a long import updates the state row once.
CREATE OR REPLACE FUNCTION rolecall.move_audit_head() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM rolecall.audit_log WHERE id = NEW.id + 1) THEN
        UPDATE rolecall.state SET audit_head = NEW.id WHERE singleton;
    END IF;
    RETURN NULL;
END $$;

CREATE CONSTRAINT TRIGGER move_head AFTER INSERT ON rolecall.audit_log DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
    WHEN (coalesce(current_setting('rolecall.chain_end', true), '') IN ('', NEW.id::text))
    EXECUTE FUNCTION rolecall.move_audit_head();

-- Who the next audit entry is by. Without the server's stamp, the change was made in plain SQL.
CREATE OR REPLACE FUNCTION rolecall.actor() RETURNS jsonb LANGUAGE sql STABLE
RETURN coalesce(nullif(current_setting('rolecall.actor', true), '')::jsonb,
    jsonb_build_object('id', 'sql:' || session_user, 'label', 'SQL (' || session_user || ')',
        'ip', host(inet_client_addr()), 'user_agent', current_setting('application_name')));

-- Says who the audit entries that follow are by. A user's label is their address.
CREATE OR REPLACE FUNCTION rolecall.stamp(stamp jsonb, user_id text, impersonator_id text) RETURNS jsonb
LANGUAGE plpgsql AS $$
BEGIN
    IF user_id IS NOT NULL THEN
        stamp := stamp || jsonb_build_object('label', rolecall.user_label(user_id));
    END IF;
    IF impersonator_id IS NOT NULL THEN
        stamp := stamp || jsonb_build_object('via_label', rolecall.user_label(impersonator_id));
    END IF;
    RETURN set_config('rolecall.actor', stamp::text, true);
END $$;

CREATE OR REPLACE FUNCTION rolecall.user_label(user_id text) RETURNS text LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN coalesce((SELECT nullif(email, '') FROM rolecall.users WHERE id = user_id), user_id);
END $$;

-- Appends entries in one statement. They are by the transaction's actor, unless the setting rolecall.actors names one
-- for each.
CREATE OR REPLACE FUNCTION rolecall.audit_all(entries rolecall.audit_entry[], source text DEFAULT 'rolecall')
RETURNS void LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    actor jsonb := rolecall.actor();
    actors jsonb := nullif(current_setting('rolecall.actors', true), '');
    chained rolecall.audit_log[];
    was text;
BEGIN
    IF entries IS NULL THEN
        RETURN;
    END IF;
    -- In a statement that has several actors, an entry that none of them is named for breaks NOT NULL.
    chained := rolecall.chained(ARRAY(SELECT ROW(NULL, NULL, audit_all.source, a->>'id', a->>'label',
            coalesce(a->>'via_id', ''), coalesce(a->>'via_label', ''), e.action, e.target_type, e.target_id,
            e.target_label, e.domain, e.metadata || coalesce(a->'notes', '{}'), coalesce(a->>'ip', ''),
            coalesce(a->>'user_agent', ''), NULL,
            -- The frequent cases are spared a call each.
            CASE WHEN rolecall.names_tenant(e.domain) THEN e.domain WHEN e.domain = 'platform'
                OR (SELECT parent IS NULL FROM rolecall.domains d WHERE d.domain = e.domain) THEN '' END,
            NULL, NULL, NULL
        )::rolecall.audit_log
        FROM (SELECT *, CASE WHEN actors IS NULL THEN actor
            ELSE actors->(domain || ' ' || target_type || ' ' || target_id) END AS a
              FROM unnest(entries) OFFSET 0) e));
    was := set_config('rolecall.chain_end', (chained[cardinality(chained)]).id::text, true);
    INSERT INTO rolecall.audit_log SELECT * FROM unnest(chained);
    was := set_config('rolecall.chain_end', '', true);
END $$;

-- Appends one entry.
CREATE OR REPLACE FUNCTION rolecall.audit(action text, target_type text, target_id text, target_label text,
    domain text, metadata jsonb, source text DEFAULT 'rolecall') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM rolecall.audit_all(
        ARRAY[ROW(action, target_type, target_id, target_label, domain, metadata)::rolecall.audit_entry], source);
END $$;

-- The metadata of a change: the named fields, before and after.
CREATE OR REPLACE FUNCTION rolecall.edit(before jsonb, after jsonb) RETURNS jsonb LANGUAGE sql STABLE
RETURN jsonb_build_object('before', before, 'after', after);

-- The same, with only the fields that differ. It is null when none does.
CREATE OR REPLACE FUNCTION rolecall.difference(before jsonb, after jsonb) RETURNS jsonb LANGUAGE sql STABLE
RETURN (SELECT rolecall.edit(jsonb_object_agg(key, before->key), jsonb_object_agg(key, value))
        FROM jsonb_each(after) WHERE before->key IS DISTINCT FROM value HAVING count(*) > 0);

CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE OR UPDATE OF id, created_at, source, actor_id, via_id, action,
    target_type, domain, tenant, hash ON rolecall.audit_log
    FOR EACH STATEMENT EXECUTE FUNCTION rolecall.refuse('the audit log is append-only');
CREATE TRIGGER only_erased BEFORE UPDATE ON rolecall.audit_log
    FOR EACH STATEMENT WHEN (current_setting('rolecall.erasing', true) IS DISTINCT FROM 'on')
    EXECUTE FUNCTION rolecall.refuse('the audit log is append-only');
