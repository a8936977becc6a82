-- From here on a migration has only tables and data. Functions, views, triggers and row policies are in schema/.

-- One row, which says what was last applied from schema/.
CREATE TABLE rolecall.schema_source (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    edition   integer NOT NULL,
    digest    text    NOT NULL,
    objects   text[]  NOT NULL -- such as 'FUNCTION uid', so that a later edition can tell ours from the application's
);
ALTER TABLE rolecall.schema_source ENABLE ROW LEVEL SECURITY;

-- A server of an earlier release writes this column with its lease, so from now on it cannot get one.
ALTER TABLE rolecall.instance_details DROP policy_format;

-- The release before schema 14 could add a kind without this row.
INSERT INTO rolecall.policy_kinds (kind) SELECT DISTINCT kind FROM rolecall.policy_roles WHERE kind <> 'platform'
ON CONFLICT DO NOTHING;

ALTER TABLE rolecall.users ADD suspended_at timestamptz;
UPDATE rolecall.users u SET suspended_at = coalesce((SELECT max(created_at) FROM rolecall.audit_log
    WHERE target_id = u.id AND action = 'user.suspended' AND source = 'rolecall' AND id >= u.audit_from), u.created_at)
WHERE status = 'Suspended';
