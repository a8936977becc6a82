-- Makes room for the source: our triggers and row policies go, and so do the rights of the restricted role. Functions
-- and views are replaced in place, since an application's objects may depend on them. What it has added stays.
DO $$
DECLARE
    ours text[] := current_setting('rolecall.ours');
    statement text;
BEGIN
    FOR statement IN
        WITH functions AS (SELECT oid FROM pg_proc
            WHERE pronamespace = 'rolecall'::regnamespace AND 'FUNCTION ' || proname = ANY (ours)),
        relations AS (SELECT oid FROM pg_class
            WHERE relnamespace = 'rolecall'::regnamespace AND relkind IN ('r', 'v') AND pg_has_role(relowner, 'USAGE'))
        SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) FROM pg_trigger
        WHERE tgrelid IN (TABLE relations) AND tgfoid IN (TABLE functions)
        UNION ALL SELECT format('DROP POLICY %I ON %s', polname, polrelid::regclass) FROM pg_policy
        WHERE polrelid IN (TABLE relations) AND 'POLICY ' || polname = ANY (ours)
            AND 'rolecall_request'::regrole = ANY (polroles)
        UNION ALL SELECT format('REVOKE ALL ON %s FROM rolecall_request', oid::regclass) FROM relations
        UNION ALL SELECT format('REVOKE ALL ON FUNCTION %s FROM rolecall_request', oid::regprocedure) FROM functions
    LOOP
        EXECUTE statement;
    END LOOP;
END $$;
