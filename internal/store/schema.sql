-- Describes the schema rolecall in words that are the same on every supported PostgreSQL, and after a dump is restored.
-- It is run with an empty search_path, so that every name is written in full.
WITH relations AS (
    SELECT oid, relkind, relacl,
        CASE relkind WHEN 'r' THEN 'table ' WHEN 'v' THEN 'view ' ELSE 'type ' END || relname AS title
    FROM pg_class WHERE relnamespace = 'rolecall'::regnamespace AND relkind IN ('r', 'v', 'c')
        AND relname <> 'schema_migrations' -- no migration makes it
), functions AS (
    SELECT p.*, 'function ' || proname AS title FROM pg_proc p
    WHERE pronamespace = 'rolecall'::regnamespace AND NOT EXISTS (
        SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
), privileges (title, acl, columns) AS (
    SELECT title, relacl, '' FROM relations
    UNION ALL SELECT title, attacl, ' (' || attname || ')' FROM relations r JOIN pg_attribute ON attrelid = r.oid
    UNION ALL SELECT title, proacl, '' FROM functions
), objects (part_of, position, name, definition, fault) AS (
    -- PostgreSQL 16 stopped qualifying the columns of a query that reads one table, so qualifiers are left out.
    SELECT '', 0, title, CASE WHEN relkind = 'v' THEN 'query ' || left(encode(sha256(convert_to(
        regexp_replace(pg_get_viewdef(oid, true), '\w+\.|\s', '', 'g'), 'UTF8')), 'hex'), 16) ELSE '' END, ''
    FROM relations

    UNION ALL SELECT title, attnum, 'column ' || attname,
        concat_ws(' ', format_type(atttypid, atttypmod),
            'COLLATE ' || quote_ident(nullif(collname, 'default')),
            CASE WHEN attnotnull THEN 'NOT NULL' END,
            CASE WHEN attidentity <> '' THEN 'IDENTITY' END,
            CASE attgenerated WHEN '' THEN 'DEFAULT ' ELSE 'GENERATED AS ' END || pg_get_expr(adbin, adrelid, true)), ''
    FROM relations r JOIN pg_attribute ON attrelid = r.oid
    LEFT JOIN pg_collation c ON c.oid = attcollation
    LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attnum > 0 AND NOT attisdropped AND relkind <> 'v'

    -- PostgreSQL 18 also lists NOT NULL here. A foreign key is enforced by triggers, which can be switched off.
    UNION ALL SELECT title, NULL, 'constraint ' || conname, pg_get_constraintdef(c.oid, true),
        CASE WHEN EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = c.oid AND tgenabled NOT IN ('O', 'A'))
            THEN 'disabled' ELSE '' END
    FROM relations r JOIN pg_constraint c ON conrelid = r.oid WHERE contype NOT IN ('n', 't')

    -- The trigram indexes are optional, and the index of a constraint is described with it.
    UNION ALL SELECT title, NULL, 'index ' || i.relname, pg_get_indexdef(indexrelid, 0, true),
        CASE WHEN indisvalid THEN '' ELSE 'invalid' END
    FROM relations r JOIN pg_index ON indrelid = r.oid JOIN pg_class i ON i.oid = indexrelid
    WHERE NOT EXISTS (SELECT FROM pg_opclass WHERE oid = ANY (indclass) AND opcname = 'gin_trgm_ops')
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype IN ('p', 'u', 'x'))

    UNION ALL SELECT title, NULL, 'trigger ' || tgname, pg_get_triggerdef(t.oid, true),
        CASE WHEN tgenabled IN ('O', 'A') THEN '' ELSE 'disabled' END
    FROM relations r JOIN pg_trigger t ON tgrelid = r.oid WHERE NOT tgisinternal

    UNION ALL SELECT title, NULL, 'policy ' || polname,
        concat_ws(' ', CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
            CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE'
                ELSE 'ALL' END,
            'TO', polroles::regrole[],
            'USING ' || pg_get_expr(polqual, polrelid, true),
            'WITH CHECK ' || pg_get_expr(polwithcheck, polrelid, true)), ''
    FROM relations r JOIN pg_policy ON polrelid = r.oid

    UNION ALL SELECT title, NULL, 'grant to ' || rolname,
        string_agg(privilege_type || columns, ', ' ORDER BY privilege_type || columns COLLATE "C"), ''
    FROM privileges, aclexplode(acl) JOIN pg_roles ON oid = grantee
    WHERE rolname IN ('rolecall_client', 'rolecall_request') GROUP BY title, rolname

    UNION ALL SELECT '', 0, title,
        concat_ws(' ', '(' || pg_get_function_arguments(oid) || ')', 'RETURNS', pg_get_function_result(oid),
            CASE provolatile WHEN 'i' THEN 'IMMUTABLE' WHEN 's' THEN 'STABLE' END,
            CASE WHEN proisstrict THEN 'STRICT' END,
            CASE WHEN prosecdef THEN 'SECURITY DEFINER' END,
            'SET ' || array_to_string(proconfig, ' SET '),
            -- A body in standard SQL is stored parsed, and a restore changes its parentheses.
            'body ' || left(encode(sha256(convert_to(coalesce(
                regexp_replace(pg_get_function_sqlbody(oid), '\w+\.|[()\s]', '', 'g'), prosrc), 'UTF8')), 'hex'), 16)
        ), ''
    FROM functions
)
SELECT part_of, name, btrim(regexp_replace(definition, '\s+', ' ', 'g')) AS definition, fault
FROM objects, coalesce(nullif(part_of, ''), name) whole
ORDER BY whole LIKE 'function %', whole COLLATE "C", position, name COLLATE "C"
