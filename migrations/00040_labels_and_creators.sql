-- What people call a custom role. Grants and Casbin's rows go by its name, so a rename changes none of them.
ALTER TABLE rolecall.custom_roles
    ADD label text NOT NULL DEFAULT '' CHECK (length(label) <= 80),
    ADD description text NOT NULL DEFAULT '' CHECK (length(description) <= 200);

-- The user who created a domain of a kind that has no owners. For them a permission held with :own counts on it.
ALTER TABLE rolecall.domains ADD created_by text COLLATE "C";

-- The log knows who created those that are there. Our triggers have nothing to record of this.
DO $$
DECLARE
    ours name[] := ARRAY(SELECT tgname FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
        WHERE tgrelid = 'rolecall.domains'::regclass AND pronamespace = 'rolecall'::regnamespace AND tgenabled = 'O');
    trigger name;
BEGIN
    FOREACH trigger IN ARRAY ours LOOP
        EXECUTE format('ALTER TABLE rolecall.domains DISABLE TRIGGER %I', trigger);
    END LOOP;
    UPDATE rolecall.domains d SET created_by = made.actor_id
    FROM (SELECT DISTINCT ON (domain) domain, actor_id FROM rolecall.audit_log
          WHERE action = 'rolecall.domain.created' AND source = 'rolecall' ORDER BY domain, id DESC) made
    WHERE made.domain COLLATE "C" = d.domain AND d.owner_id IS NULL
      AND EXISTS (SELECT FROM rolecall.users WHERE id = made.actor_id COLLATE "C");
    FOREACH trigger IN ARRAY ours LOOP
        EXECUTE format('ALTER TABLE rolecall.domains ENABLE TRIGGER %I', trigger);
    END LOOP;
END $$;
