-- The tables agencies, agency_members, folders and folder_shares, which are older than the general ones. No other file
-- names either kind.
--
-- A write to one of these is forwarded to domains or domain_grants. Their triggers hold it to the rules and audit it,
-- and call the copy functions here, which also give the entry its older wording. Neither side writes what the other
-- already has, so a copy goes no further. Invitations, token limits and branding are only here, and audited here.

CREATE OR REPLACE FUNCTION rolecall.has_own_table(kind text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN kind IN ('agency', 'folder');

-- Whether a domain is a tenant, also one that is gone. Every audit entry asks, so it reads no table.
CREATE OR REPLACE FUNCTION rolecall.names_tenant(domain text) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN starts_with(domain, 'agency:');

-- Who holds which role in which agency or folder, by these tables.
CREATE OR REPLACE VIEW rolecall.grants AS
    SELECT owner_id AS user_id, 'agency' AS kind, id AS domain_id,
        (SELECT rolecall.protected_role('agency')) COLLATE "C" AS role FROM rolecall.agencies
    UNION ALL SELECT user_id, 'agency', agency_id, role FROM rolecall.agency_members WHERE status = 'ACTIVE'
    UNION ALL SELECT owner_id, 'folder', id, (SELECT rolecall.protected_role('folder')) COLLATE "C"
        FROM rolecall.folders
    UNION ALL SELECT user_id, 'folder', folder_id, level FROM rolecall.folder_shares;

CREATE OR REPLACE FUNCTION rolecall.member_fields(role text, status text, token_limit bigint) RETURNS jsonb
LANGUAGE sql STABLE
RETURN CASE WHEN role IS NOT NULL
    THEN jsonb_build_object('role', role, 'status', status, 'token_limit', token_limit) END;

CREATE OR REPLACE FUNCTION rolecall.share_fields(level text) RETURNS jsonb LANGUAGE sql STABLE
RETURN CASE WHEN level IS NOT NULL THEN jsonb_build_object('level', level) END;

-- The end and the attributes of a user's role as fields of an audit entry, if it has any.
CREATE OR REPLACE FUNCTION rolecall.end_fields(in_domain text, who text, held text) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT rolecall.fields_of_grant(role, expires_at, attributes) - 'role' FROM rolecall.domain_grants
        WHERE domain = in_domain AND subject = 'user:' || who AND role = held), '{}');
END $$;

-- A row has already changed when it is forwarded. So the fields that it had are set aside for the audit entry, under
-- the name of its domain or grant. This sets some aside, or none, and returns those that were there under that name.
CREATE OR REPLACE FUNCTION rolecall.set_aside(name text, fields jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    aside jsonb := coalesce(nullif(current_setting('rolecall.aside', true), ''), '{}');
BEGIN
    IF fields IS NOT NULL OR aside ? name THEN
        PERFORM set_config('rolecall.aside', CASE WHEN fields IS NULL THEN aside - name
            ELSE aside || jsonb_build_object(name, fields) END::text, true);
    END IF;
    RETURN aside->name;
END $$;

-- Copies

-- The action of an audit entry about a domain.
CREATE OR REPLACE FUNCTION rolecall.domain_action(kind text, verb text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN rolecall.has_own_table(kind) THEN kind || '.' || replace(verb, 'renamed', 'updated')
    ELSE 'rolecall.domain.' || verb END;

-- Makes an agency or a folder agree with its domain, and returns the fields that the domain lacks.
CREATE OR REPLACE FUNCTION rolecall.copy_domain(d rolecall.domains, is_gone boolean) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
    own jsonb := rolecall.set_aside(d.domain, NULL);
BEGIN
    IF d.kind = 'agency' THEN
        own := coalesce(own, (SELECT jsonb_build_object('branding', branding) FROM rolecall.agencies WHERE id = d.id),
            '{"branding": {}}');
    END IF;
    IF d.kind = 'agency' AND is_gone THEN
        DELETE FROM rolecall.agencies WHERE id = d.id;
    ELSIF d.kind = 'agency' THEN
        INSERT INTO rolecall.agencies AS a (id, name, owner_id, created_at)
        VALUES (d.id, d.name, d.owner_id, d.created_at)
        ON CONFLICT (id) DO UPDATE SET name = d.name, owner_id = d.owner_id, created_at = d.created_at
        WHERE (a.name, a.owner_id, a.created_at) <> (d.name, d.owner_id, d.created_at);
    ELSIF d.kind = 'folder' AND is_gone THEN
        DELETE FROM rolecall.folders WHERE id = d.id;
    ELSIF d.kind = 'folder' THEN
        INSERT INTO rolecall.folders AS f (id, name, owner_id, created_at)
        VALUES (d.id, d.name, d.owner_id, d.created_at)
        ON CONFLICT (id) DO UPDATE SET name = d.name, owner_id = d.owner_id, created_at = d.created_at
        WHERE (f.name, f.owner_id, f.created_at) <> (d.name, d.owner_id, d.created_at);
    END IF;
    RETURN coalesce(own, '{}');
END $$;

-- Copies users' first grants, of some kinds. They are given as their audit entries, which it returns reworded.
CREATE OR REPLACE FUNCTION rolecall.copy_first_grants(entries rolecall.audit_entry[], kinds text[])
RETURNS rolecall.audit_entry[] LANGUAGE plpgsql AS $$
DECLARE
    -- These rows need no forwarding. Those that an application's trigger adds for them lie deeper, and still get it.
    outer_depth text := coalesce(current_setting('rolecall.copying', true), '');
    was text := set_config('rolecall.copying', pg_trigger_depth()::text, true);
BEGIN
    IF 'agency' = ANY (kinds) THEN
        INSERT INTO rolecall.agency_members AS m (agency_id, user_id, role, joined_at)
        SELECT rolecall.id_of(domain), target_id, metadata #>> '{after,role}', now()
        FROM unnest(entries) WHERE domain LIKE 'agency:%'
        ON CONFLICT (user_id, agency_id) WHERE status IN ('PENDING', 'ACTIVE') DO UPDATE
        SET role = excluded.role, status = 'ACTIVE', joined_at = coalesce(m.joined_at, now()), expires_at = NULL
        WHERE (m.role, m.status) <> (excluded.role, 'ACTIVE');
    END IF;
    IF 'folder' = ANY (kinds) THEN
        INSERT INTO rolecall.folder_shares AS s (folder_id, user_id, level)
        SELECT rolecall.id_of(domain), target_id, metadata #>> '{after,role}'
        FROM unnest(entries) WHERE domain LIKE 'folder:%'
        ON CONFLICT (folder_id, user_id) DO UPDATE SET level = excluded.level WHERE s.level <> excluded.level;
    END IF;
    was := set_config('rolecall.copying', outer_depth, true);
    RETURN ARRAY(SELECT ROW(CASE WHEN domain LIKE 'agency:%' THEN 'member.added' ELSE 'share.created' END,
            target_type, target_id, target_label, domain, jsonb_set(metadata, '{after}', (metadata->'after') - 'role' ||
                CASE WHEN domain LIKE 'folder:%' THEN rolecall.share_fields(metadata #>> '{after,role}')
                ELSE (SELECT rolecall.member_fields(role, status, token_limit) FROM rolecall.agency_members
                    WHERE user_id = target_id AND agency_id = rolecall.id_of(domain) AND status = 'ACTIVE') END)
        )::rolecall.audit_entry FROM unnest(entries));
END $$;

-- Makes a user's membership or share show one of the roles that they hold, after a change to one grant. It takes the
-- entry for that change, and rewords it if the change shows in these tables.
CREATE OR REPLACE FUNCTION rolecall.copy_grant(e rolecall.audit_entry, held text[], is_owner boolean)
RETURNS rolecall.audit_entry LANGUAGE plpgsql AS $$
DECLARE
    of_kind text := rolecall.kind_of(e.domain);
    domain_id text := rolecall.id_of(e.domain);
    newest text := e.metadata #>> '{after,role}';
    has text := CASE WHEN newest = ANY (held) THEN newest ELSE held[1] END;
    had text;
    tokens bigint;
    edit jsonb := rolecall.set_aside(e.domain || ' ' || e.target_id, NULL);
BEGIN
    IF of_kind = 'agency' THEN
        SELECT role, token_limit INTO had, tokens FROM rolecall.agency_members
        WHERE agency_id = domain_id AND user_id = e.target_id AND status = 'ACTIVE';
    ELSE
        SELECT level INTO had FROM rolecall.folder_shares WHERE folder_id = domain_id AND user_id = e.target_id;
    END IF;
    IF e.metadata->'before' = 'null' AND has = newest AND coalesce(had = has, true) THEN
        RETURN (rolecall.copy_first_grants(ARRAY[e], ARRAY[of_kind]))[1];
    ELSIF had IS NULL OR had = ANY (held) THEN
        has := had;
    ELSIF of_kind = 'folder' THEN
        edit := rolecall.edit(rolecall.share_fields(had), rolecall.share_fields(has));
        IF has IS NULL THEN
            DELETE FROM rolecall.folder_shares WHERE folder_id = domain_id AND user_id = e.target_id;
        ELSE
            UPDATE rolecall.folder_shares SET level = has WHERE folder_id = domain_id AND user_id = e.target_id;
        END IF;
    ELSIF is_owner THEN
        edit := rolecall.edit(rolecall.member_fields(had, 'ACTIVE', tokens), NULL);
        DELETE FROM rolecall.agency_members WHERE agency_id = domain_id AND user_id = e.target_id;
    ELSE
        UPDATE rolecall.agency_members
        SET role = coalesce(has, had), status = CASE WHEN has IS NULL THEN 'REVOKED' ELSE status END
        WHERE agency_id = domain_id AND user_id = e.target_id AND status = 'ACTIVE'
        RETURNING rolecall.edit(rolecall.member_fields(had, 'ACTIVE', tokens),
            rolecall.member_fields(role, status, tokens)) INTO edit;
    END IF;
    IF edit IS NULL THEN
        RETURN e;
    ELSIF has IS NULL THEN
        e.action := CASE WHEN of_kind = 'folder' THEN 'share.removed' WHEN is_owner THEN 'member.became_owner'
            ELSE 'member.removed' END;
        IF of_kind = 'folder' AND is_owner THEN
            edit := edit || '{"became_owner": true}';
        END IF;
        IF e.metadata->'before' ? 'expires_at' THEN
            edit := jsonb_set(edit, '{before,expires_at}', e.metadata #> '{before,expires_at}');
        END IF;
    ELSE
        e.action := CASE of_kind WHEN 'folder' THEN 'share.updated' ELSE 'member.updated' END;
        edit := rolecall.edit(edit->'before' || (e.metadata->'before') - 'role',
            edit->'after' || rolecall.end_fields(e.domain, e.target_id, has));
    END IF;
    e.metadata := e.metadata || edit;
    RETURN e;
END $$;

-- Forwarding. The argument of a trigger is the kind.

CREATE OR REPLACE FUNCTION rolecall.forward_domain() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    named text := TG_ARGV[0] || ':' || coalesce(NEW.id, OLD.id);
    d rolecall.domains := (SELECT d FROM rolecall.domains d WHERE domain = named);
BEGIN
    IF TG_OP = 'DELETE' AND d.id IS NOT NULL THEN
        PERFORM rolecall.set_aside(named,
            to_jsonb(OLD) - '{id,created_at,audit_from,max_members,max_daily_mails,email_domains}'::text[]);
        DELETE FROM rolecall.domains WHERE domain = named;
    ELSIF TG_OP = 'INSERT' AND d.id IS NULL THEN
        INSERT INTO rolecall.domains (kind, id, name, owner_id, created_at)
        VALUES (TG_ARGV[0], NEW.id, NEW.name, NEW.owner_id, NEW.created_at);
    ELSIF (d.name, d.owner_id, d.created_at) <> (NEW.name, NEW.owner_id, NEW.created_at) THEN
        UPDATE rolecall.domains SET name = NEW.name, owner_id = NEW.owner_id, created_at = NEW.created_at
        WHERE domain = named;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER forward AFTER INSERT OR UPDATE OR DELETE ON rolecall.agencies
    FOR EACH ROW EXECUTE FUNCTION rolecall.forward_domain('agency');
CREATE TRIGGER forward AFTER INSERT OR UPDATE OR DELETE ON rolecall.folders
    FOR EACH ROW EXECUTE FUNCTION rolecall.forward_domain('folder');

-- An owner has no row here, so a row with the owner's role is refused even if the grant exists.
CREATE OR REPLACE FUNCTION rolecall.forward_new_grants() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    owner_role text := rolecall.protected_role(TG_ARGV[0]);
    missing rolecall.domain_grants[];
BEGIN
    IF TG_ARGV[0] = 'agency' THEN
        missing := ARRAY(SELECT ROW('agency:' || agency_id, 'user:' || user_id, role, NULL, '',
                '{}')::rolecall.domain_grants
            FROM added a WHERE status = 'ACTIVE' AND NOT EXISTS (SELECT FROM rolecall.domain_grants
                WHERE (domain, subject, role) = ('agency:' || agency_id, 'user:' || user_id, a.role)
                  AND role <> owner_role OFFSET 0));
    ELSE
        missing := ARRAY(SELECT ROW('folder:' || folder_id, 'user:' || user_id, level, NULL, '',
                '{}')::rolecall.domain_grants
            FROM added WHERE NOT EXISTS (SELECT FROM rolecall.domain_grants
                WHERE (domain, subject, role) = ('folder:' || folder_id, 'user:' || user_id, level)
                  AND role <> owner_role OFFSET 0));
    END IF;
    IF missing <> '{}' THEN
        PERFORM rolecall.refuse_owner_change(TG_ARGV[0]) FROM unnest(missing) WHERE role = owner_role;
        INSERT INTO rolecall.domain_grants SELECT * FROM unnest(missing);
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER forward_insert AFTER INSERT ON rolecall.agency_members REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT WHEN (current_setting('rolecall.copying', true) IS DISTINCT FROM pg_trigger_depth()::text)
    EXECUTE FUNCTION rolecall.forward_new_grants('agency');
CREATE TRIGGER forward_insert AFTER INSERT ON rolecall.folder_shares REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT WHEN (current_setting('rolecall.copying', true) IS DISTINCT FROM pg_trigger_depth()::text)
    EXECUTE FUNCTION rolecall.forward_new_grants('folder');

-- Makes a user's grants agree with a membership or a share that had a role, or none. It goes by the row that is there
-- now, since one statement may have ended this one and made another.
CREATE OR REPLACE FUNCTION rolecall.forward_grant(of_kind text, id text, who text, had text, edit jsonb,
    ends timestamptz DEFAULT NULL) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    named text := of_kind || ':' || id;
    owner_role text := rolecall.protected_role(of_kind);
    held text[] := ARRAY(SELECT role FROM rolecall.domain_grants
        WHERE domain = named AND subject = 'user:' || who AND role <> owner_role);
    has text;
    fields jsonb;
BEGIN
    IF of_kind = 'agency' THEN
        SELECT role, rolecall.member_fields(role, status, token_limit) INTO has, fields FROM rolecall.agency_members
        WHERE agency_id = forward_grant.id AND user_id = who AND status = 'ACTIVE';
    ELSE
        SELECT level, rolecall.share_fields(level) INTO has, fields FROM rolecall.folder_shares
        WHERE folder_id = id AND user_id = who;
    END IF;
    IF has = owner_role THEN
        PERFORM rolecall.refuse_owner_change(of_kind);
    ELSIF had = ANY (held) AND had IS DISTINCT FROM has THEN
        PERFORM rolecall.set_aside(named || ' ' || who, rolecall.edit(edit->'before', coalesce(fields, edit->'after')));
        IF has IS NULL OR has = ANY (held) THEN
            DELETE FROM rolecall.domain_grants
            WHERE domain = named AND subject = 'user:' || who AND role = ANY (held) AND (role = had OR has IS NULL);
        ELSE
            -- An end outlasts a change of role, unless it has passed.
            UPDATE rolecall.domain_grants SET role = has, expires_at = CASE WHEN expires_at > now() THEN expires_at END
            WHERE domain = named AND subject = 'user:' || who AND role = had;
        END IF;
    ELSIF has IS NOT NULL AND has <> ALL (held) THEN
        INSERT INTO rolecall.domain_grants VALUES (named, 'user:' || who, has, ends);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION rolecall.forward_share() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    PERFORM rolecall.forward_grant('folder', OLD.folder_id, OLD.user_id, OLD.level,
        rolecall.edit(rolecall.share_fields(OLD.level), rolecall.share_fields(NEW.level)));
    RETURN NULL;
END $$;

CREATE TRIGGER forward AFTER UPDATE OR DELETE ON rolecall.folder_shares
    FOR EACH ROW EXECUTE FUNCTION rolecall.forward_share();

-- The rows that refer to a user, an agency or a folder go first, while their audit entries can still name it.
CREATE OR REPLACE FUNCTION rolecall.delete_members_and_shares() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    CASE TG_TABLE_NAME
    WHEN 'agencies' THEN
        DELETE FROM rolecall.agency_members WHERE agency_id = OLD.id;
    WHEN 'folders' THEN
        DELETE FROM rolecall.folder_shares WHERE folder_id = OLD.id;
    ELSE
        DELETE FROM rolecall.agency_members WHERE user_id = OLD.id;
        DELETE FROM rolecall.folder_shares WHERE user_id = OLD.id;
    END CASE;
    RETURN OLD;
END $$;

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{users,agencies,folders}'::text[] LOOP
        EXECUTE format($sql$CREATE TRIGGER prepare_copies BEFORE DELETE ON rolecall.%I FOR EACH ROW
            WHEN (current_setting('rolecall.trial', true) IS DISTINCT FROM 'on')
            EXECUTE FUNCTION rolecall.delete_members_and_shares()$sql$, name);
    END LOOP;
    PERFORM rolecall.hold_to_write_lock('{agencies,agency_members,folders,folder_shares}');
END $$;

CREATE TRIGGER fixed_id BEFORE UPDATE OF id ON rolecall.agencies
    FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION rolecall.refuse('an id never changes');
CREATE TRIGGER fixed_id BEFORE UPDATE OF id ON rolecall.folders
    FOR EACH ROW WHEN (OLD.id <> NEW.id) EXECUTE FUNCTION rolecall.refuse('an id never changes');
CREATE TRIGGER fixed_id BEFORE UPDATE OF agency_id, user_id ON rolecall.agency_members
    FOR EACH ROW WHEN (OLD.agency_id <> NEW.agency_id OR OLD.user_id <> NEW.user_id)
    EXECUTE FUNCTION rolecall.refuse('a membership cannot move to another user or agency; delete it and add another');
CREATE TRIGGER fixed_id BEFORE UPDATE OF folder_id, user_id ON rolecall.folder_shares
    FOR EACH ROW WHEN (OLD.folder_id <> NEW.folder_id OR OLD.user_id <> NEW.user_id)
    EXECUTE FUNCTION rolecall.refuse('a share cannot move to another user or folder; delete it and insert another');

-- What only agencies have

-- Earlier entries under an agency's id are about another that once had it.
CREATE OR REPLACE FUNCTION rolecall.start_activity() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    NEW.audit_from := rolecall.next_audit_id();
    RETURN NEW;
END $$;

CREATE TRIGGER prepare BEFORE INSERT ON rolecall.agencies FOR EACH ROW EXECUTE FUNCTION rolecall.start_activity();

CREATE OR REPLACE FUNCTION rolecall.mirror_agency() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    IF OLD.branding <> NEW.branding THEN
        PERFORM rolecall.audit('agency.updated', 'agency', NEW.id, NEW.name, 'agency:' || NEW.id,
            rolecall.edit(jsonb_build_object('branding', OLD.branding), jsonb_build_object('branding', NEW.branding)));
    END IF;
    IF OLD.email_domains <> NEW.email_domains THEN
        PERFORM rolecall.audit('agency.updated', 'agency', NEW.id, NEW.name, 'agency:' || NEW.id,
            rolecall.edit(jsonb_build_object('email_domains', OLD.email_domains),
                jsonb_build_object('email_domains', NEW.email_domains)));
    END IF;
    IF OLD.owner_id <> NEW.owner_id THEN
        DELETE FROM rolecall.agency_members WHERE agency_id = NEW.id AND user_id = NEW.owner_id AND status <> 'ACTIVE';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER UPDATE ON rolecall.agencies FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_agency();

CREATE OR REPLACE FUNCTION rolecall.quota_fields(a rolecall.agencies) RETURNS jsonb LANGUAGE sql STABLE
RETURN jsonb_build_object('max_members', a.max_members, 'max_daily_mails', a.max_daily_mails);

-- The quotas that are set, for the other files.
CREATE OR REPLACE VIEW rolecall.quotas AS
    SELECT 'agency:' || id AS domain, rolecall.quota_fields(a)::text AS fact FROM rolecall.agencies a
    WHERE max_members IS NOT NULL OR max_daily_mails IS NOT NULL;

CREATE OR REPLACE FUNCTION rolecall.mirror_quota() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    edit jsonb := rolecall.difference(rolecall.quota_fields(OLD), rolecall.quota_fields(NEW));
BEGIN
    IF edit IS NOT NULL THEN
        PERFORM rolecall.log_fact('quota', '', 'agency:' || NEW.id, rolecall.quota_fields(NEW)::text);
        PERFORM rolecall.audit('agency.updated', 'agency', NEW.id, NEW.name, 'agency:' || NEW.id, edit);
    END IF;
    RETURN NULL;
END $$;

-- By its name it fires after forward, so the domain's fact comes first.
CREATE TRIGGER mirror_quota AFTER INSERT OR UPDATE OF max_members, max_daily_mails ON rolecall.agencies
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_quota();

-- Holds plain SQL to max_members. The server has counted already, from memory.
CREATE OR REPLACE FUNCTION rolecall.check_seats() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    seats integer := (SELECT max_members FROM rolecall.agencies WHERE id = NEW.agency_id);
BEGIN
    IF seats IS NULL OR OLD.status = 'ACTIVE' OR OLD.status = 'PENDING' AND OLD.expires_at > now() THEN
        RETURN NULL;
    END IF;
    -- The owner has a seat, and no row.
    IF seats <= (SELECT count(*) FROM rolecall.agency_members WHERE agency_id = NEW.agency_id
        AND (status = 'PENDING' AND expires_at > now()
            OR status = 'ACTIVE' AND NOT rolecall.has_ended('agency:' || agency_id, user_id)))
    THEN
        PERFORM rolecall.break_rule('limit_reached', format(
            'agency:%s has no seat left: its max_members is %s, and pending invitations count.', NEW.agency_id, seats));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER seats AFTER INSERT OR UPDATE OF status, expires_at ON rolecall.agency_members FOR EACH ROW
    WHEN (coalesce(current_setting('rolecall.actor', true), '') = ''
        AND (NEW.status = 'ACTIVE' OR NEW.status = 'PENDING' AND NEW.expires_at > now()))
    EXECUTE FUNCTION rolecall.check_seats();

-- An invitation as the change log writes it, or null unless it is pending.
CREATE OR REPLACE FUNCTION rolecall.invitation_fact(m rolecall.agency_members) RETURNS text LANGUAGE sql STABLE
RETURN CASE WHEN m.status = 'PENDING' THEN jsonb_build_object('user_id', m.user_id, 'email', m.email, 'role', m.role,
    'expires_at', to_char(m.expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'),
    'access_expires_at', to_char(m.access_expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'),
    'inviter_key_id', m.inviter_key_id,
    'invited_by', m.invited_by, 'inviter_mfa', m.inviter_mfa, 'inviter_token_role', m.inviter_token_role)::text END;

-- The pending invitations, for the other files. They may have run out.
CREATE OR REPLACE VIEW rolecall.invitations AS
    SELECT id, 'agency' AS kind, agency_id AS domain_id, user_id, role, expires_at, rolecall.invitation_fact(m) AS fact
    FROM rolecall.agency_members m WHERE status = 'PENDING';

-- Logs and audits a change to an invitation or a token limit, and forwards one to a membership.
CREATE OR REPLACE FUNCTION rolecall.mirror_member() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    m rolecall.agency_members := coalesce(NEW, OLD);
    named text := 'agency:' || m.agency_id;
    had text := CASE WHEN OLD.status = 'ACTIVE' THEN OLD.role END;
    has text := CASE WHEN NEW.status = 'ACTIVE' THEN NEW.role END;
    edit jsonb := rolecall.edit(rolecall.member_fields(OLD.role, OLD.status, OLD.token_limit),
        rolecall.member_fields(NEW.role, NEW.status, NEW.token_limit));
    action text := CASE
        WHEN edit->'before' = edit->'after' THEN NULL
        WHEN OLD.status = NEW.status THEN CASE WHEN had IS NOT DISTINCT FROM has THEN 'member.updated' END
        WHEN NEW.status = 'PENDING' THEN 'invitation.created'
        WHEN OLD.status = 'PENDING'
            THEN 'invitation.' || replace(lower(coalesce(NEW.status, 'revoked')), 'active', 'accepted') END;
BEGIN
    IF NEW.status = 'PENDING' AND (action IS NOT NULL OR OLD.user_id IS DISTINCT FROM NEW.user_id) THEN
        PERFORM rolecall.offered_role_key(named, NEW.role, NEW.user_id);
    END IF;
    IF OLD.status = 'PENDING' AND (OLD.id, OLD.status) IS DISTINCT FROM (NEW.id, NEW.status) THEN
        PERFORM rolecall.log_fact('invitation', OLD.id, named, '');
    END IF;
    IF NEW.status = 'PENDING' THEN
        PERFORM rolecall.log_fact('invitation', NEW.id, named, rolecall.invitation_fact(NEW));
    END IF;
    IF action = 'invitation.created' AND NEW.access_expires_at IS NOT NULL THEN
        edit := jsonb_set(edit, '{after,expires_at}', to_jsonb(NEW.access_expires_at));
    ELSIF (OLD.status, NEW.status) = ('PENDING', 'PENDING')
        AND OLD.access_expires_at IS DISTINCT FROM NEW.access_expires_at
    THEN
        action := 'member.updated';
        edit := rolecall.edit(edit->'before' || jsonb_build_object('expires_at', OLD.access_expires_at),
            edit->'after' || jsonb_build_object('expires_at', NEW.access_expires_at));
    ELSIF action = 'invitation.accepted' THEN
        edit := rolecall.edit(edit->'before', edit->'after' || rolecall.end_fields(named, m.user_id, has));
    END IF;
    IF action IS NOT NULL THEN
        PERFORM rolecall.audit(action, CASE WHEN m.user_id IS NULL THEN 'email' ELSE 'user' END,
            coalesce(m.user_id, m.email),
            -- Until they accept, the agency knows only the address that was typed.
            CASE WHEN has IS NULL AND m.email <> '' THEN m.email
                ELSE coalesce(rolecall.user_label(m.user_id), m.email) END, named,
            edit || jsonb_build_object('domain_name', (SELECT name FROM rolecall.agencies WHERE id = m.agency_id)));
    END IF;
    IF had IS DISTINCT FROM has THEN
        PERFORM rolecall.forward_grant('agency', m.agency_id, coalesce(OLD.user_id, NEW.user_id), had, edit,
            CASE WHEN OLD.status = 'PENDING' THEN OLD.access_expires_at END);
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER UPDATE OR DELETE ON rolecall.agency_members
    FOR EACH ROW EXECUTE FUNCTION rolecall.mirror_member();
CREATE TRIGGER mirror_invitation AFTER INSERT ON rolecall.agency_members
    FOR EACH ROW WHEN (NEW.status = 'PENDING') EXECUTE FUNCTION rolecall.mirror_member();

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

-- Row-level security. Moving ownership and answering an invitation are not open to the restricted role at all.

CREATE OR REPLACE FUNCTION rolecall.sees_all_tenants() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'agencies.list', 'users.view', 'users.delete')
    OR rolecall.may('agency', 'agency.view', 'agency.edit', 'agency.brand', 'agency.delete', 'agency.transfer',
        'members.view',
        'members.invite', 'members.edit', 'members.remove', 'invitations.view', 'invitations.revoke', 'activity.view');

CREATE OR REPLACE FUNCTION rolecall.sees_all_folders() RETURNS boolean LANGUAGE sql STABLE
RETURN rolecall.may('platform', 'users.view', 'users.delete')
    OR rolecall.may('folder', 'folder.view', 'folder.edit', 'folder.share', 'folder.delete', 'folder.transfer');

-- The kinds in which the caller sees everyone who has a role.
CREATE OR REPLACE FUNCTION rolecall.kinds_with_people_in_sight() RETURNS text[] LANGUAGE sql STABLE
RETURN array_remove(ARRAY[CASE WHEN rolecall.sees_all_tenants() THEN 'agency' END,
    CASE WHEN rolecall.sees_all_folders() THEN 'folder' END], NULL);

CREATE OR REPLACE FUNCTION rolecall.invited_to(agency text) RETURNS boolean LANGUAGE plpgsql STABLE SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    caller text := rolecall.me();
    address text := rolecall.my_verified_email();
BEGIN
    RETURN EXISTS (SELECT FROM rolecall.agency_members
        WHERE agency_id = agency AND status = 'PENDING' AND expires_at > now()
        AND (user_id = caller OR user_id IS NULL AND email = address));
END $$;

GRANT EXECUTE ON FUNCTION rolecall.sees_all_tenants, rolecall.sees_all_folders, rolecall.kinds_with_people_in_sight,
    rolecall.invited_to TO rolecall_request;

GRANT SELECT, INSERT, DELETE, UPDATE (name, branding) ON rolecall.agencies TO rolecall_request;
CREATE POLICY see ON rolecall.agencies FOR SELECT TO rolecall_request USING (
    owner_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_tenants()) OR rolecall.may_in('agency', id)
        OR rolecall.invited_to(id) OR (SELECT rolecall.provisions()));
CREATE POLICY add ON rolecall.agencies FOR INSERT TO rolecall_request WITH CHECK (
    (SELECT rolecall.may('platform', 'agencies.create')) AND owner_id = (SELECT rolecall.me()));
CREATE POLICY edit ON rolecall.agencies FOR UPDATE TO rolecall_request
    USING (rolecall.can('agency', id, 'agency.edit', 'agency.brand'));
CREATE POLICY remove ON rolecall.agencies FOR DELETE TO rolecall_request
    USING (rolecall.can('agency', id, 'agency.delete'));

GRANT SELECT, INSERT, UPDATE (role, token_limit) ON rolecall.agency_members TO rolecall_request;
CREATE POLICY see ON rolecall.agency_members FOR SELECT TO rolecall_request USING (
    user_id = (SELECT rolecall.me()) OR (SELECT rolecall.sees_all_tenants())
    OR user_id IS NULL AND email = (SELECT rolecall.my_verified_email()) OR rolecall.may_in('agency', agency_id));
CREATE POLICY add ON rolecall.agency_members FOR INSERT TO rolecall_request WITH CHECK (
    status = 'PENDING' AND invited_by IS NOT DISTINCT FROM (SELECT rolecall.me())
    AND rolecall.can('agency', agency_id, 'members.invite'));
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

CREATE POLICY see_activity ON rolecall.audit_log FOR SELECT TO rolecall_request USING (tenant <> '' AND (
    (SELECT rolecall.may('platform', 'users.view')) AND source = 'rolecall' AND target_type = 'user' AND domain = tenant
    OR rolecall.can('agency', substr(tenant, 8), 'activity.view')
       AND id >= (SELECT a.audit_from FROM rolecall.agencies a WHERE a.id = substr(tenant, 8))));

GRANT SELECT (agency_id) ON rolecall.service_keys TO rolecall_request;
CREATE POLICY see_in_agency ON rolecall.service_keys FOR SELECT TO rolecall_request USING (agency_id IS NOT NULL AND (
    user_id = (SELECT rolecall.me()) OR (SELECT rolecall.provisions())
    OR rolecall.can('agency', agency_id, 'agency.keys', 'agency.review', 'agency.directory')));
