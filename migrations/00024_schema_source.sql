-- From here on a migration has only tables and data. Functions, views, triggers and row policies are in schema/.

-- One row, which says what was last applied from schema/.
CREATE TABLE rolecall.schema_source (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    edition   integer NOT NULL,
    digest    text    NOT NULL,
    objects   text[]  NOT NULL -- such as 'FUNCTION uid', so that a later edition can tell ours from the application's
);
ALTER TABLE rolecall.schema_source ENABLE ROW LEVEL SECURITY;

-- The length is for waiting out a renewal that the database has lost. A server of an earlier release does not write it
-- here, so from now on it cannot renew its lease.
ALTER TABLE rolecall.instances ADD lease_length interval;
UPDATE rolecall.instances
SET lease_length = coalesce((SELECT lease_length FROM rolecall.instance_details WHERE instance_id = id), '0');
ALTER TABLE rolecall.instances ALTER lease_length SET NOT NULL;
DROP TABLE rolecall.instance_details;

-- A server of schema 7 could add a kind without this row while it ran beside newer ones.
INSERT INTO rolecall.policy_kinds (kind) SELECT DISTINCT kind FROM rolecall.policy_roles WHERE kind <> 'platform'
ON CONFLICT DO NOTHING;

-- When a suspended user was suspended, or last given another reason.
ALTER TABLE rolecall.users ADD suspended_at timestamptz;
UPDATE rolecall.users u SET suspended_at = coalesce((SELECT max(created_at) FROM rolecall.audit_log
    WHERE target_id = u.id AND action = 'user.suspended' AND source = 'rolecall' AND id >= u.audit_from), u.created_at)
WHERE status = 'Suspended';
