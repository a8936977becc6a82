-- The tables agencies, agency_members, folders and folder_shares.

-- Who holds which role in which agency or folder, from the tables themselves.
CREATE OR REPLACE VIEW rolecall.grants AS
    SELECT owner_id AS user_id, 'agency' AS kind, id AS domain_id,
        (SELECT rolecall.protected_role('agency')) COLLATE "C" AS role
    FROM rolecall.agencies
    UNION ALL SELECT user_id, 'agency', agency_id, role FROM rolecall.agency_members WHERE status = 'ACTIVE'
    UNION ALL SELECT owner_id, 'folder', id, (SELECT rolecall.protected_role('folder')) COLLATE "C"
        FROM rolecall.folders
    UNION ALL SELECT user_id, 'folder', folder_id, level FROM rolecall.folder_shares;

CREATE OR REPLACE FUNCTION rolecall.prepare_domain() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN
        -- Not left to a cascade: the change log must take the grants away while their domain exists.
        IF TG_ARGV[0] = 'agency' THEN
            DELETE FROM rolecall.agency_members WHERE agency_id = OLD.id;
        ELSE
            DELETE FROM rolecall.folder_shares WHERE folder_id = OLD.id;
        END IF;
        RETURN OLD;
    END IF;
    IF rolecall.protected_role(TG_ARGV[0]) IS NULL THEN
        PERFORM rolecall.break_rule('not_enabled', format('The policy has no %s section.', TG_ARGV[0]));
    END IF;
    IF TG_ARGV[0] = 'agency' THEN
        NEW.audit_from := rolecall.next_audit_id();
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER prepare BEFORE INSERT ON rolecall.agencies
    FOR EACH ROW EXECUTE FUNCTION rolecall.prepare_domain('agency');
CREATE TRIGGER prepare BEFORE INSERT ON rolecall.folders
    FOR EACH ROW EXECUTE FUNCTION rolecall.prepare_domain('folder');
CREATE TRIGGER prepare_delete BEFORE DELETE ON rolecall.agencies FOR EACH ROW
    WHEN (current_setting('rolecall.trial', true) IS DISTINCT FROM 'on')
        EXECUTE FUNCTION rolecall.prepare_domain('agency');
CREATE TRIGGER prepare_delete BEFORE DELETE ON rolecall.folders FOR EACH ROW
    WHEN (current_setting('rolecall.trial', true) IS DISTINCT FROM 'on')
        EXECUTE FUNCTION rolecall.prepare_domain('folder');

CREATE OR REPLACE FUNCTION rolecall.copy_to_own_table(d rolecall.domains, is_gone boolean) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    IF d.kind = 'agency' AND is_gone THEN
        DELETE FROM rolecall.agencies WHERE id = d.id;
    ELSIF is_gone THEN
        DELETE FROM rolecall.folders WHERE id = d.id;
    ELSIF d.kind = 'agency' THEN
        INSERT INTO rolecall.agencies AS a (id, name, owner_id, created_at)
        VALUES (d.id, d.name, d.owner_id, d.created_at)
        ON CONFLICT (id) DO UPDATE SET name = d.name, owner_id = d.owner_id, created_at = d.created_at
        WHERE (a.name, a.owner_id, a.created_at) <> (d.name, d.owner_id, d.created_at);
    ELSE
        INSERT INTO rolecall.folders AS f (id, name, owner_id, created_at)
        VALUES (d.id, d.name, d.owner_id, d.created_at)
        ON CONFLICT (id) DO UPDATE SET name = d.name, owner_id = d.owner_id, created_at = d.created_at
        WHERE (f.name, f.owner_id, f.created_at) <> (d.name, d.owner_id, d.created_at);
    END IF;
END $$;

-- Makes a user's membership or share agree with the roles that they have, and returns the role that it had before.
CREATE OR REPLACE FUNCTION rolecall.copy_to_own_grants(of_kind text, domain_id text, who text, held text[], newest text)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    had text;
    chosen text := CASE WHEN newest = ANY (held) THEN newest ELSE held[1] END;
BEGIN
    IF of_kind = 'agency' THEN
        SELECT role INTO had FROM rolecall.agency_members
        WHERE agency_id = domain_id AND user_id = who AND status = 'ACTIVE';
    ELSE
        SELECT level INTO had FROM rolecall.folder_shares WHERE folder_id = domain_id AND user_id = who;
    END IF;
    IF had = ANY (held) OR had IS NULL AND chosen IS NULL THEN
        NULL;
    ELSIF of_kind = 'agency' AND chosen IS NULL THEN
        UPDATE rolecall.agency_members SET status = 'REVOKED'
        WHERE agency_id = domain_id AND user_id = who AND status = 'ACTIVE';
    ELSIF of_kind = 'agency' THEN
        INSERT INTO rolecall.agency_members AS m (agency_id, user_id, role, joined_at)
        VALUES (domain_id, who, chosen, now())
        ON CONFLICT (user_id, agency_id) WHERE status IN ('PENDING', 'ACTIVE') DO UPDATE
        SET role = chosen, status = 'ACTIVE', joined_at = coalesce(m.joined_at, now()), expires_at = NULL;
    ELSIF chosen IS NULL THEN
        DELETE FROM rolecall.folder_shares WHERE folder_id = domain_id AND user_id = who;
    ELSE
        INSERT INTO rolecall.folder_shares VALUES (domain_id, who, chosen)
        ON CONFLICT (folder_id, user_id) DO UPDATE SET level = chosen;
    END IF;
    RETURN had;
END $$;

CREATE OR REPLACE FUNCTION rolecall.mirror_domain() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    of_kind text := TG_ARGV[0];
    domain_id text := coalesce(NEW.id, OLD.id);
    named text := of_kind || ':' || domain_id;
    label text := coalesce(NEW.name, OLD.name);
    before jsonb := to_jsonb(OLD) - '{id,created_at,audit_from}'::text[];
    after jsonb := to_jsonb(NEW) - '{id,created_at,audit_from}'::text[];
    d rolecall.domains;
    edited jsonb;
BEGIN
    SELECT * INTO d FROM rolecall.domains WHERE domain = named;
    IF TG_OP = 'DELETE' THEN
        DELETE FROM rolecall.domains WHERE domain = named;
        PERFORM rolecall.audit(of_kind || '.deleted', of_kind, domain_id, label, named, rolecall.edit(before, NULL));
        RETURN NULL;
    ELSIF TG_OP = 'INSERT' THEN
        PERFORM rolecall.audit(of_kind || '.created', of_kind, domain_id, label, named,
            rolecall.edit(NULL, after || jsonb_strip_nulls(jsonb_build_object('parent', d.parent))));
    ELSIF OLD.owner_id <> NEW.owner_id THEN
        PERFORM rolecall.audit_transfer(of_kind || '.transferred', of_kind, domain_id, label, OLD.owner_id,
            NEW.owner_id);
    END IF;
    IF d.domain IS NULL THEN
        INSERT INTO rolecall.domains (kind, id, name, owner_id, created_at)
        VALUES (of_kind, NEW.id, NEW.name, NEW.owner_id, NEW.created_at);
    ELSIF (d.name, d.owner_id, d.created_at) <> (NEW.name, NEW.owner_id, NEW.created_at) THEN
        UPDATE rolecall.domains SET name = NEW.name, owner_id = NEW.owner_id, created_at = NEW.created_at
        WHERE domain = named;
    END IF;
    IF TG_OP = 'UPDATE' THEN
        IF of_kind = 'agency' AND OLD.owner_id <> NEW.owner_id THEN
            DELETE FROM rolecall.agency_members WHERE agency_id = domain_id AND user_id = NEW.owner_id;
        END IF;
        edited := rolecall.difference(before - 'owner_id', after - 'owner_id');
        IF edited IS NOT NULL THEN
            PERFORM rolecall.audit(of_kind || '.updated', of_kind, domain_id, label, named, edited);
        END IF;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.agencies
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_domain('agency');
CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.folders
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_domain('folder');

-- Makes a user's grants in a domain agree with their membership or share, which went from one role to another.
-- Either is null for none. It returns the end date of the grant, as audit fields.
CREATE OR REPLACE FUNCTION rolecall.copy_to_grants(in_domain text, who text, had text, has text) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    grantee text := 'user:' || who;
    ends timestamptz;
BEGIN
    IF has IS NULL THEN
        DELETE FROM rolecall.domain_grants WHERE domain = in_domain AND subject = grantee
            AND role IS DISTINCT FROM rolecall.protected_role(rolecall.kind_of(in_domain));
        RETURN '{}';
    END IF;
    SELECT expires_at INTO ends FROM rolecall.domain_grants
    WHERE domain = in_domain AND subject = grantee AND role = has;
    IF FOUND THEN
        IF had <> has THEN
            DELETE FROM rolecall.domain_grants WHERE domain = in_domain AND subject = grantee AND role = had;
        END IF;
    ELSE
        -- An end date outlasts a change of role, unless it has passed.
        UPDATE rolecall.domain_grants SET role = has, expires_at = CASE WHEN expires_at > now() THEN expires_at END
        WHERE domain = in_domain AND subject = grantee AND role = had RETURNING expires_at INTO ends;
        IF NOT FOUND THEN
            INSERT INTO rolecall.domain_grants VALUES (in_domain, grantee, has);
        END IF;
    END IF;
    RETURN jsonb_strip_nulls(jsonb_build_object('expires_at', ends));
END $$;

CREATE OR REPLACE FUNCTION rolecall.member_fields(m rolecall.agency_members) RETURNS jsonb LANGUAGE sql STABLE
RETURN CASE WHEN m.id IS NOT NULL THEN jsonb_build_object('role', m.role, 'status', m.status, 'token_limit',
    m.token_limit) END;

CREATE OR REPLACE FUNCTION rolecall.check_member_expiry() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NEW.expires_at IS DISTINCT FROM OLD.expires_at THEN
        PERFORM rolecall.break_rule('invalid_expiry',
            'expires_at is when an invitation runs out. An ACTIVE membership does not expire, so leave it null.');
    END IF;
    -- The date was that of the invitation which this accepts.
    NEW.expires_at := NULL;
    RETURN NEW;
END $$;

CREATE TRIGGER check_expiry BEFORE INSERT OR UPDATE OF status, expires_at ON rolecall.agency_members FOR EACH ROW
    WHEN (NEW.status = 'ACTIVE' AND NEW.expires_at IS NOT NULL) EXECUTE FUNCTION rolecall.check_member_expiry();

CREATE OR REPLACE FUNCTION rolecall.mirror_member() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    m rolecall.agency_members := coalesce(NEW, OLD);
    named text := 'agency:' || m.agency_id;
    before jsonb := rolecall.member_fields(OLD);
    after jsonb := rolecall.member_fields(NEW);
    had text := CASE WHEN OLD.status = 'ACTIVE' THEN OLD.role END;
    has text := CASE WHEN NEW.status = 'ACTIVE' THEN NEW.role END;
    agency record;
    action text;
BEGIN
    SELECT name, owner_id INTO agency FROM rolecall.agencies WHERE id = m.agency_id;
    IF NEW.status IN ('PENDING', 'ACTIVE') THEN
        PERFORM rolecall.role_key(named, NEW.role);
        PERFORM rolecall.check_grant('agency', NEW.role, NEW.user_id, agency.owner_id);
    END IF;
    IF OLD.user_id <> NEW.user_id OR OLD.agency_id <> NEW.agency_id THEN
        RAISE EXCEPTION 'a membership cannot move to another user or agency: delete it and insert another';
    END IF;
    IF before = after THEN
        RETURN NULL;
    END IF;
    IF has IS NULL THEN
        -- One statement may have ended this row and made another.
        SELECT role INTO has FROM rolecall.agency_members
        WHERE had IS NOT NULL AND agency_id = m.agency_id AND user_id = m.user_id AND status = 'ACTIVE';
    END IF;
    IF had IS DISTINCT FROM has THEN
        after := after || rolecall.copy_to_grants(named, m.user_id, had, has);
    END IF;
    action := CASE
        WHEN OLD.status = NEW.status THEN 'member.updated'
        WHEN NEW.status = 'PENDING' THEN 'invitation.created'
        WHEN NEW.status = 'ACTIVE' AND OLD.status = 'PENDING' THEN 'invitation.accepted'
        WHEN NEW.status = 'ACTIVE' THEN 'member.added'
        WHEN OLD.status = 'ACTIVE' AND m.user_id = agency.owner_id THEN 'member.became_owner'
        WHEN OLD.status = 'ACTIVE' THEN 'member.removed'
        WHEN OLD.status = 'PENDING' THEN 'invitation.' || lower(coalesce(NEW.status, 'REVOKED'))
    END;
    IF action IS NOT NULL THEN
        PERFORM rolecall.audit(action, CASE WHEN m.user_id IS NULL THEN 'email' ELSE 'user' END,
            coalesce(m.user_id, m.email), coalesce(rolecall.user_label(m.user_id), m.email), named,
            rolecall.edit(before, after) || jsonb_build_object('domain_name', agency.name));
    END IF;
    RETURN NULL;
END $$;

-- Deleting a user empties invited_by wherever they invited, which changes no grant.
CREATE TRIGGER mirror AFTER INSERT OR DELETE OR UPDATE OF agency_id, user_id, role, status, token_limit
    ON rolecall.agency_members FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_member();

CREATE OR REPLACE FUNCTION rolecall.log_invitation() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF OLD.status = 'PENDING' AND OLD.id IS DISTINCT FROM NEW.id THEN
        PERFORM rolecall.log_fact('invitation', OLD.id, 'agency:' || OLD.agency_id, '');
    END IF;
    IF 'PENDING' IN (OLD.status, NEW.status) AND NEW.id IS NOT NULL THEN
        PERFORM rolecall.log_fact('invitation', NEW.id, 'agency:' || NEW.agency_id, rolecall.invitation_fact(NEW));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER log AFTER INSERT OR UPDATE OR DELETE ON rolecall.agency_members
    FOR EACH ROW EXECUTE FUNCTION rolecall.log_invitation();

CREATE OR REPLACE FUNCTION rolecall.mirror_one_share(old rolecall.folder_shares, new rolecall.folder_shares)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    s rolecall.folder_shares := coalesce(NEW, OLD);
    has text := NEW.level;
    folder record;
    ends jsonb;
BEGIN
    IF OLD.level IS NOT NULL AND OLD = NEW THEN
        RETURN;
    END IF;
    IF OLD.user_id <> NEW.user_id OR OLD.folder_id <> NEW.folder_id THEN
        RAISE EXCEPTION 'a share cannot move to another user or folder: delete it and insert another';
    END IF;
    SELECT name, owner_id INTO folder FROM rolecall.folders WHERE id = s.folder_id;
    IF NEW.level IS NULL THEN
        -- One statement may have deleted this row and made another.
        SELECT level INTO has FROM rolecall.folder_shares WHERE folder_id = s.folder_id AND user_id = s.user_id;
    ELSE
        PERFORM rolecall.check_grant('folder', NEW.level, s.user_id, folder.owner_id);
    END IF;
    ends := rolecall.copy_to_grants('folder:' || s.folder_id, s.user_id, OLD.level, has);
    PERFORM rolecall.audit(
        CASE WHEN OLD.level IS NULL THEN 'share.created' WHEN NEW.level IS NULL THEN 'share.removed'
            ELSE 'share.updated' END,
        'user', s.user_id, rolecall.user_label(s.user_id), 'folder:' || s.folder_id,
        rolecall.edit(to_jsonb(OLD) - '{folder_id,user_id}'::text[],
            (to_jsonb(NEW) - '{folder_id,user_id}'::text[]) || ends)
        || jsonb_build_object('domain_name', folder.name));
END $$;

CREATE OR REPLACE FUNCTION rolecall.mirror_share() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM rolecall.mirror_one_share(OLD, NEW);
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER UPDATE OR DELETE ON rolecall.folder_shares
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_share();

-- A share that was copied from its grant needs only its audit entry.
CREATE OR REPLACE FUNCTION rolecall.mirror_new_shares() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    others rolecall.folder_shares[];
    other rolecall.folder_shares;
    entries rolecall.audit_entry[];
BEGIN
    SELECT array_agg(ROW(s.*)::rolecall.folder_shares) FILTER (WHERE copied.name IS NULL),
        array_agg(ROW('share.created', 'user', s.user_id, copied.label, 'folder:' || s.folder_id,
            rolecall.edit(NULL, jsonb_strip_nulls(jsonb_build_object('level', s.level, 'expires_at',
                copied.expires_at)))
            || jsonb_build_object('domain_name',
                copied.name))::rolecall.audit_entry) FILTER (WHERE copied.name IS NOT NULL)
    INTO others, entries
    FROM added s LEFT JOIN LATERAL (
        SELECT f.name, g.expires_at, (SELECT coalesce(nullif(email, ''), id) FROM rolecall.users
            WHERE id = s.user_id) AS label
        FROM rolecall.folders f, rolecall.domain_grants g
        WHERE f.id = s.folder_id AND f.owner_id <> s.user_id
          AND g.domain = 'folder:' || s.folder_id AND g.subject = 'user:' || s.user_id AND g.role = s.level
        OFFSET 0) copied ON true;
    PERFORM rolecall.audit_all(entries);
    FOREACH other IN ARRAY coalesce(others, '{}') LOOP
        PERFORM rolecall.mirror_one_share(NULL, other);
    END LOOP;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror_insert AFTER INSERT ON rolecall.folder_shares REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION rolecall.mirror_new_shares();

CREATE TRIGGER fixed_id BEFORE UPDATE OF id ON rolecall.agencies
    FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION rolecall.refuse('an id never changes');
CREATE TRIGGER fixed_id BEFORE UPDATE OF id ON rolecall.folders
    FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION rolecall.refuse('an id never changes');

-- Moving ownership and answering an invitation are not open to the restricted role at all.
GRANT SELECT, INSERT, DELETE, UPDATE (name, branding) ON rolecall.agencies TO rolecall_request;
CREATE POLICY see ON rolecall.agencies FOR SELECT TO rolecall_request USING (
    owner_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_agencies()) OR rolecall.may_in('agency', id)
        OR rolecall.invited_to(id));
CREATE POLICY add ON rolecall.agencies FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.may('platform', 'agencies.create')) AND owner_id = (SELECT rolecall.me()));
CREATE POLICY edit ON rolecall.agencies FOR UPDATE TO rolecall_request
    USING (rolecall.can('agency', id, 'agency.edit', 'agency.brand'));
CREATE POLICY remove ON rolecall.agencies FOR DELETE TO rolecall_request
    USING (rolecall.can('agency', id, 'agency.delete'));

GRANT SELECT, INSERT, UPDATE (role, token_limit) ON rolecall.agency_members TO rolecall_request;
CREATE POLICY see ON rolecall.agency_members FOR SELECT TO rolecall_request USING (
    user_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_agencies())
    OR user_id IS NULL AND email = (SELECT rolecall.my_verified_email()) OR rolecall.may_in('agency', agency_id));
CREATE POLICY add ON rolecall.agency_members FOR INSERT TO rolecall_request WITH CHECK (
    status = 'PENDING' AND invited_by = (SELECT rolecall.me()) AND rolecall.can('agency', agency_id, 'members.invite'));
CREATE POLICY edit ON rolecall.agency_members FOR UPDATE TO rolecall_request
    USING (rolecall.can('agency', agency_id, 'members.edit'));

GRANT SELECT, INSERT, DELETE, UPDATE (name) ON rolecall.folders TO rolecall_request;
CREATE POLICY see ON rolecall.folders FOR SELECT TO rolecall_request USING (
    owner_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_folders()) OR rolecall.may_in('folder', id));
CREATE POLICY add ON rolecall.folders FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.may('platform', 'folders.create')) AND owner_id = (SELECT rolecall.me()));
CREATE POLICY edit ON rolecall.folders FOR UPDATE TO rolecall_request USING (rolecall.can('folder', id, 'folder.edit'));
CREATE POLICY remove ON rolecall.folders FOR DELETE TO rolecall_request
    USING (rolecall.can('folder', id, 'folder.delete'));

GRANT SELECT, INSERT, DELETE, UPDATE (level) ON rolecall.folder_shares TO rolecall_request;
CREATE POLICY see ON rolecall.folder_shares FOR SELECT TO rolecall_request USING (
    user_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_folders()) OR rolecall.may_in('folder', folder_id));
CREATE POLICY add ON rolecall.folder_shares FOR INSERT TO rolecall_request WITH CHECK (rolecall.can('folder', folder_id,
    'folder.share'));
CREATE POLICY edit ON rolecall.folder_shares FOR UPDATE TO rolecall_request
    USING (rolecall.can('folder', folder_id, 'folder.share'));
CREATE POLICY remove ON rolecall.folder_shares FOR DELETE TO rolecall_request USING (
    user_id = (SELECT rolecall.me()) OR rolecall.can('folder', folder_id, 'folder.share'));
