-- Every time lies in the years 1 to 9999, which JSON can hold. One that does not gets the nearest that the API takes,
-- so what has ended stays ended, and nothing lasts longer. The two logs are left out: their times are our own.
DO $$
DECLARE
    c record;
    fits text;
    has_misfits boolean;
    triggers name[];
    trigger name;
BEGIN
    FOR c IN SELECT table_name, column_name, format('rolecall.%I', table_name)::regclass AS relation
        FROM information_schema.columns JOIN pg_tables ON (schemaname, tablename) = (table_schema, table_name)
        WHERE table_schema = 'rolecall' AND table_name NOT IN ('audit_log', 'changes')
            AND data_type IN ('timestamp with time zone', 'date') AND pg_has_role(tableowner, 'USAGE')
    LOOP
        fits := format($sql$%1$I >= '0001-01-01 00:00Z' AND %1$I < '10000-01-01 00:00Z'$sql$, c.column_name);
        EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE NOT (%s))', c.relation, fits) INTO has_misfits;
        IF has_misfits THEN
            -- Our triggers would refuse some of these changes, and no server follows them.
            triggers := ARRAY(SELECT tgname FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
                WHERE tgrelid = c.relation AND pronamespace = 'rolecall'::regnamespace AND tgenabled = 'O');
            FOREACH trigger IN ARRAY triggers LOOP
                EXECUTE format('ALTER TABLE %s DISABLE TRIGGER %I', c.relation, trigger);
            END LOOP;
            EXECUTE format($sql$UPDATE %1$s SET %2$I = least(greatest(%2$I, '0001-01-02 00:00Z'), '9998-12-31 00:00Z')
                WHERE NOT (%3$s)$sql$, c.relation, c.column_name, fits);
            FOREACH trigger IN ARRAY triggers LOOP
                EXECUTE format('ALTER TABLE %s ENABLE TRIGGER %I', c.relation, trigger);
            END LOOP;
        END IF;
        EXECUTE format('ALTER TABLE %s ADD CONSTRAINT %I CHECK (%s)',
            c.relation, c.column_name || '_must_be_in_the_years_1_to_9999', fits);
    END LOOP;
END $$;

-- The new checks cover these.
ALTER TABLE rolecall.users DROP CONSTRAINT users_roles_expire_at_check;
ALTER TABLE rolecall.domain_grants DROP CONSTRAINT domain_grants_expires_at_check;
ALTER TABLE rolecall.waiting_grants DROP CONSTRAINT waiting_grants_expires_at_check;
ALTER TABLE rolecall.sessions DROP CONSTRAINT sessions_expires_at_check;
ALTER TABLE rolecall.identities DROP CONSTRAINT identities_signed_out_at_check;
