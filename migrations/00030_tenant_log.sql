-- Each audit entry knows its tenant.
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
