-- The application's own tables, in Rolecall's database. The server runs this at each start.

DO $$ BEGIN
    CREATE ROLE notebook_user NOLOGIN;
EXCEPTION WHEN duplicate_object THEN
    NULL;
END $$;
GRANT rolecall_client TO notebook_user;
-- The keyword in place of a name crashes some Supabase images.
DO $$ BEGIN EXECUTE format('GRANT notebook_user TO %I', current_user); END $$;

CREATE SCHEMA IF NOT EXISTS notebook;
GRANT USAGE ON SCHEMA notebook TO notebook_user;

-- The title is a copy of the domain's name, which the webhook keeps in step. The body is the application's alone.
CREATE TABLE IF NOT EXISTS notebook.documents (
    id     text PRIMARY KEY,
    title  text NOT NULL,
    body   text NOT NULL DEFAULT '',
    number bigint GENERATED ALWAYS AS IDENTITY
);
GRANT SELECT, UPDATE (body) ON notebook.documents TO notebook_user;
ALTER TABLE notebook.documents ENABLE ROW LEVEL SECURITY;

DROP POLICY IF EXISTS view ON notebook.documents;
CREATE POLICY view ON notebook.documents FOR SELECT TO notebook_user
    USING (id = ANY (ARRAY(SELECT rolecall.domains('document', 'document.view'))));
DROP POLICY IF EXISTS edit ON notebook.documents;
CREATE POLICY edit ON notebook.documents FOR UPDATE TO notebook_user
    USING (rolecall.authorize('document.edit', 'document:' || id));

-- A copy of the users, to show names in the share dialog.
CREATE TABLE IF NOT EXISTS notebook.people (
    id    text PRIMARY KEY,
    label text NOT NULL
);

-- The events that have been applied, so that one which comes again does nothing.
CREATE TABLE IF NOT EXISTS notebook.events (
    id     bigint PRIMARY KEY,
    action text NOT NULL
);
