-- Makes Rolecall's database roles and schema. Run it with psql as the database's owner, with the server's new password
-- in the variable PASSWORD. See ../install.md.
SELECT format('CREATE ROLE %I NOLOGIN', name) FROM unnest('{rolecall_client,rolecall_request}'::text[]) name
WHERE to_regrole(name) IS NULL \gexec
\getenv password PASSWORD
SELECT format('CREATE ROLE rolecall_server LOGIN PASSWORD %L', :'password')
WHERE to_regrole('rolecall_server') IS NULL \gexec

GRANT rolecall_request TO rolecall_server;
-- To give it a schema, and to restore one. The keyword in place of a name crashes some Supabase images.
SELECT format('GRANT rolecall_server TO %I', current_user) \gexec
CREATE SCHEMA rolecall AUTHORIZATION rolecall_server;
CREATE EXTENSION IF NOT EXISTS pg_trgm SCHEMA rolecall;
SELECT format('GRANT USAGE ON SCHEMA %s TO rolecall_server', extnamespace::regnamespace)
FROM pg_extension WHERE extname = 'pg_trgm' \gexec
