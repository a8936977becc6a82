-- Each audit entry knows its tenant, and a person can be erased from the log.
ALTER TABLE rolecall.audit_log ADD tenant text COLLATE "C" NOT NULL DEFAULT '';

-- The tenants of the domains that a statement is deleting, for the entries that are written once their rows are gone.
CREATE TABLE rolecall.departing_domains (domain text COLLATE "C" PRIMARY KEY, tenant text COLLATE "C" NOT NULL);
ALTER TABLE rolecall.departing_domains ENABLE ROW LEVEL SECURITY;

-- The log itself says where each domain was, from which entry on. One statement may have logged a child before its
-- parent, so a domain's first place counts from the start.
CREATE TEMP TABLE places AS
SELECT domain, CASE WHEN id = min(id) OVER (PARTITION BY domain) THEN 0 ELSE id END AS since,
    (metadata #>> '{after,parent}') COLLATE "C" AS parent
FROM rolecall.audit_log
WHERE source = 'rolecall' AND action IN ('rolecall.domain.created', 'folder.created', 'rolecall.domain.moved');
CREATE INDEX ON places (domain, since);
ANALYZE places;

-- A move from one tenant to another goes to the one that it left, and so starts from both parents.
ALTER TABLE rolecall.audit_log DISABLE TRIGGER append_only;
WITH RECURSIVE above (id, domain, has_left, depth) AS (
    SELECT id, place, has_left, 0 FROM rolecall.audit_log, LATERAL (VALUES (domain, false),
        (CASE WHEN action = 'rolecall.domain.moved' THEN metadata #>> '{before,parent}' END, true)) p (place, has_left)
    WHERE domain <> 'platform' AND place IS NOT NULL
    UNION ALL SELECT id, p.parent, has_left, depth + 1 FROM above, LATERAL (
        SELECT parent FROM places WHERE domain = above.domain AND since <= above.id ORDER BY since DESC LIMIT 1) p
    WHERE above.domain NOT LIKE 'agency:%' AND p.parent IS NOT NULL AND depth <= 32)
UPDATE rolecall.audit_log e SET tenant = found.domain
FROM (SELECT DISTINCT ON (id) id, domain FROM above WHERE domain LIKE 'agency:%' ORDER BY id, has_left DESC) found
WHERE e.id = found.id;
ALTER TABLE rolecall.audit_log ENABLE TRIGGER append_only;
DROP TABLE places;

CREATE INDEX audit_log_by_tenant ON rolecall.audit_log (tenant, id) WHERE tenant <> '';

CREATE INDEX audit_log_by_tenant_actor ON rolecall.audit_log (tenant, actor_id) WHERE tenant <> '';

ALTER TABLE rolecall.webhooks ADD within text NOT NULL DEFAULT '';

-- Chain 2 hashes a salted digest of each personal part. An erased part has zeros for a salt, and its digest is kept.
ALTER TABLE rolecall.audit_log ADD salts bytea, ADD digests bytea, ADD erased_by bigint;

-- An erased entry of chain 1 no longer gives its hash. So chain 2 starts from a digest of all that erasure leaves of
-- those entries.
ALTER TABLE rolecall.state ADD chain_1_digest bytea;
DO $$
DECLARE
    entry bytea;
    digest bytea;
BEGIN
    FOR entry IN
        SELECT int8send(id) || int8send((extract(epoch FROM created_at) * 1000000)::bigint)
            || (SELECT string_agg(int4send(octet_length(convert_to(field, 'UTF8'))) || convert_to(field, 'UTF8'), ''
                    ORDER BY position)
                FROM unnest(ARRAY[source, actor_id COLLATE "default", via_id, action, target_type,
                    CASE WHEN source = 'rolecall' AND target_type <> 'email' THEN target_id ELSE '' END, domain, tenant,
                    CASE WHEN source = 'rolecall' THEN regexp_replace(metadata::text,
                        '("(?:email|name|note|owner|reason|subject)": )("(?:[^"\\]|\\.)*")', '\1""', 'g') ELSE '' END
                ]) WITH ORDINALITY f (field, position))
            || hash
        FROM rolecall.audit_log ORDER BY id
    LOOP
        digest := sha256(coalesce(digest, '') || entry);
    END LOOP;
    UPDATE rolecall.state SET chain_1_digest = digest;
END $$;

-- The people who are being erased. Asked_in is the audit entry of the request.
CREATE TABLE rolecall.erasures (user_id text COLLATE "C" PRIMARY KEY, asked_in bigint NOT NULL);
ALTER TABLE rolecall.erasures ENABLE ROW LEVEL SECURITY;
