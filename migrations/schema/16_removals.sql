-- A removal that is too large for one short transaction denies first, and is then finished in parts.

CREATE OR REPLACE FUNCTION rolecall.close_domain() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    UPDATE rolecall.domains SET closed = true WHERE domain = NEW.kind || ':' || NEW.id;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT ON rolecall.removals FOR EACH ROW WHEN (NEW.kind <> 'user')
    EXECUTE FUNCTION rolecall.close_domain();

-- However the row goes, its removal is over.
CREATE OR REPLACE FUNCTION rolecall.end_removal() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM rolecall.removals WHERE kind = coalesce(to_jsonb(OLD)->>'kind', 'user') AND id = OLD.id;
    RETURN NULL;
END $$;

CREATE TRIGGER end_removal AFTER DELETE ON rolecall.users FOR EACH ROW EXECUTE FUNCTION rolecall.end_removal();
CREATE TRIGGER end_removal AFTER DELETE ON rolecall.domains FOR EACH ROW WHEN (OLD.closed)
    EXECUTE FUNCTION rolecall.end_removal();

-- A user who is half removed does not come back, unless the removal is stuck. Reinstating them then calls it off.
CREATE OR REPLACE FUNCTION rolecall.guard_removal() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM rolecall.removals WHERE kind = 'user' AND id = OLD.id AND last_error <> '';
    IF EXISTS (SELECT FROM rolecall.removals WHERE kind = 'user' AND id = OLD.id) THEN
        PERFORM rolecall.break_rule('removal_under_way',
            'This user is being offboarded or deleted. Wait until that is done.');
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER guard_removal BEFORE UPDATE OF status ON rolecall.users FOR EACH ROW
    WHEN (OLD.status <> NEW.status AND NEW.status = 'Active') EXECUTE FUNCTION rolecall.guard_removal();

CREATE TRIGGER kept BEFORE DELETE ON rolecall.removals FOR EACH ROW WHEN (OLD.kind <> 'user' AND pg_trigger_depth() = 0)
    EXECUTE FUNCTION rolecall.refuse('a closed domain cannot be opened again; remove what keeps it from being deleted');
