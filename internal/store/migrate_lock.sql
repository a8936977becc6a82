-- Locks every table and view for an upgrade, which includes the write lock. Others take these in any order. So that
-- no query of theirs dies of a deadlock, it soon lets go of all, and starts again with the one that it could not get.
DO $$
DECLARE
    relations oid[] := ARRAY(SELECT oid FROM pg_class WHERE relnamespace = 'rolecall'::regnamespace
        AND relkind IN ('r', 'v') AND pg_has_role(relowner, 'USAGE') ORDER BY relname <> 'state', relkind);
    relation oid;
    attempt integer := 1;
    usual text := current_setting('lock_timeout');
BEGIN
    LOOP
        BEGIN
            PERFORM set_config('lock_timeout', (250 * attempt)::text, true);
            FOREACH relation IN ARRAY relations LOOP
                -- LOCK on a view would go on to what it reads, catalogs too. This ALTER only locks it.
                EXECUTE (SELECT format(CASE relkind WHEN 'r' THEN 'LOCK %s' ELSE 'ALTER VIEW %s RESET (check_option)' END,
                    oid::regclass) FROM pg_class WHERE oid = relation);
                SET LOCAL lock_timeout = 50;
            END LOOP;
            EXIT;
        EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
            relations := relation || array_remove(relations, relation);
            attempt := attempt + 1;
            PERFORM pg_sleep(random() / 5);
        END;
    END LOOP;
    PERFORM set_config('lock_timeout', usual, true);
END $$;

-- A table cannot be altered while a trigger of it waits for the commit.
SET CONSTRAINTS ALL IMMEDIATE;
