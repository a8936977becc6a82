-- Drops the views and functions of ours that the source no longer has, and closes the rest to PUBLIC. Whoever writes a
-- row that is indexed by search_key must be able to call it, so that one stays open.
DO $$
DECLARE
    ours text[] := current_setting('rolecall.ours');
    kept text[] := (SELECT objects FROM rolecall.schema_source);
    statement text;
BEGIN
    FOR statement IN
        WITH objects (sort, name, identity) AS (
            SELECT 'VIEW', relname, oid::regclass::text FROM pg_class
            WHERE relnamespace = 'rolecall'::regnamespace AND relkind = 'v'
            UNION ALL SELECT 'FUNCTION', proname, oid::regprocedure::text FROM pg_proc
            WHERE pronamespace = 'rolecall'::regnamespace)
        (SELECT format('DROP %s %s', sort, string_agg(identity, ', ')) FROM objects
         WHERE sort || ' ' || name = ANY (ours) AND sort || ' ' || name <> ALL (kept) GROUP BY sort ORDER BY sort DESC)
        UNION ALL SELECT format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', identity) FROM objects
        WHERE sort = 'FUNCTION' AND 'FUNCTION ' || name = ANY (kept) AND name <> 'search_key'
    LOOP
        EXECUTE statement;
    END LOOP;
END $$;

-- Every instance that is running stops at this fact.
SELECT rolecall.log_fact('schema', edition::text, '', digest) FROM rolecall.schema_source;
