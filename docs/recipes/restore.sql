-- Replaces the schema rolecall with rolecall.sql in one transaction, and puts back the application's row policies,
-- foreign keys and indexes that depend on it. See ../operations.md.
\set ON_ERROR_STOP on
BEGIN;
SET search_path = '';
CREATE TEMP VIEW present AS SELECT DISTINCT classid, objid, type || ' ' || identity AS name
FROM pg_depend, pg_identify_object(classid, objid, objsubid)
WHERE deptype IN ('n', 'a') AND type <> 'extension'
    AND coalesce(schema || '.', identity) !~ '\m(rolecall\.|pg_temp|pg_toast)';

CREATE TEMP TABLE yours AS SELECT name, CASE classid
    WHEN 'pg_class'::regclass THEN pg_get_indexdef(objid)
    WHEN 'pg_constraint'::regclass THEN (
        SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
        FROM pg_constraint WHERE oid = objid AND contype = 'f' AND conparentid = 0)
    WHEN 'pg_policy'::regclass THEN (
        SELECT format('CREATE POLICY %I ON %s AS %s FOR %s TO %s %s %s', polname, polrelid::regclass, permissive, cmd,
            (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) role),
            'USING (' || qual || ')', 'WITH CHECK (' || with_check || ')')
        FROM pg_policy JOIN pg_policies
            ON policyname = polname AND format('%I.%I', schemaname, tablename) = polrelid::regclass::text
        WHERE oid = objid)
    END AS definition FROM present;
CREATE TEMP VIEW lost AS SELECT * FROM yours WHERE name NOT IN (SELECT name FROM present);

DROP SCHEMA rolecall CASCADE;
\i rolecall.sql
SET row_security = on;
DELETE FROM rolecall.sessions; -- some have ended since, as some links are spent
DELETE FROM rolecall.tickets;
SELECT definition FROM lost WHERE definition IS NOT NULL \gexec
DO $$ BEGIN
    IF EXISTS (SELECT FROM lost) THEN
        RAISE 'save and drop these first, and make them again afterwards: %', (SELECT string_agg(name, ', ') FROM lost);
    END IF;
END $$;
COMMIT;
