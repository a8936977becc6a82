-- Sessions, external identities, passwords and authenticators.

CREATE OR REPLACE FUNCTION rolecall.mirror_session() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    s rolecall.sessions := coalesce(NEW, OLD);
    action text;
BEGIN
    IF TG_OP <> 'INSERT' THEN
        PERFORM rolecall.log_fact('session', encode(OLD.digest, 'hex'), '', '');
    END IF;
    IF TG_OP <> 'DELETE' THEN
        PERFORM rolecall.log_fact('session', encode(NEW.digest, 'hex'), '', rolecall.session_fact(NEW));
    END IF;
    IF TG_OP = 'INSERT' THEN
        action := CASE WHEN s.impersonator_id IS NULL THEN 'auth.signed_in' ELSE 'impersonation.started' END;
    ELSIF TG_OP = 'DELETE' AND s.expires_at > now() THEN
        action := CASE WHEN s.impersonator_id IS NULL THEN 'auth.signed_out' ELSE 'impersonation.ended' END;
    ELSE
        RETURN NULL;
    END IF;
    PERFORM rolecall.audit(action, 'user', s.user_id, rolecall.user_label(s.user_id), 'platform', jsonb_strip_nulls(
        jsonb_build_object('session_id', s.id, 'mfa', s.mfa, 'impersonator_id', s.impersonator_id)));
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.sessions FOR EACH ROW
    EXECUTE FUNCTION rolecall.mirror_session();

CREATE OR REPLACE FUNCTION rolecall.mirror_identity() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (OLD.issuer, OLD.subject, OLD.user_id) = (NEW.issuer, NEW.subject, NEW.user_id) THEN
        IF rolecall.link_fact(OLD) <> rolecall.link_fact(NEW) THEN
            PERFORM rolecall.log_fact('link', NEW.subject, NEW.issuer, rolecall.link_fact(NEW));
        END IF;
        RETURN NULL;
    END IF;
    IF OLD.user_id IS NOT NULL THEN
        PERFORM rolecall.log_fact('link', OLD.subject, OLD.issuer, '');
        PERFORM rolecall.audit('identity.unlinked', 'user', OLD.user_id, rolecall.user_label(OLD.user_id), 'platform',
            rolecall.edit(jsonb_build_object('issuer', OLD.issuer, 'subject', OLD.subject), NULL));
    END IF;
    IF NEW.user_id IS NOT NULL THEN
        PERFORM rolecall.log_fact('link', NEW.subject, NEW.issuer, rolecall.link_fact(NEW));
        PERFORM rolecall.audit('identity.linked', 'user', NEW.user_id, rolecall.user_label(NEW.user_id), 'platform',
            rolecall.edit(NULL, jsonb_build_object('issuer', NEW.issuer, 'subject', NEW.subject)));
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.identities FOR EACH ROW
    EXECUTE FUNCTION rolecall.mirror_identity();

CREATE OR REPLACE FUNCTION rolecall.audit_password() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM rolecall.audit('user.password_set', 'user', NEW.user_id, rolecall.user_label(NEW.user_id), 'platform',
        '{}');
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE ON rolecall.passwords FOR EACH ROW
    EXECUTE FUNCTION rolecall.audit_password();

CREATE OR REPLACE FUNCTION rolecall.audit_authenticator() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    who text := coalesce(NEW.user_id, OLD.user_id);
    action text := CASE
        WHEN TG_OP = 'DELETE' THEN 'mfa.removed'
        WHEN OLD.secret IS DISTINCT FROM NEW.secret THEN 'mfa.enrolled'
        WHEN NOT OLD.recovery_codes @> NEW.recovery_codes THEN 'mfa.recovery_codes_renewed'
        WHEN OLD.recovery_codes <> NEW.recovery_codes THEN 'mfa.recovery_code_used'
    END;
BEGIN
    IF action IS NOT NULL AND EXISTS (SELECT FROM rolecall.users WHERE id = who) THEN
        PERFORM rolecall.audit(action, 'user', who, rolecall.user_label(who), 'platform', '{}');
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER mirror AFTER INSERT OR UPDATE OR DELETE ON rolecall.authenticators
    FOR EACH ROW EXECUTE FUNCTION rolecall.audit_authenticator();

-- The server judges an impersonation at each request. This only keeps one from coming back: it ends at every change
-- to either user that could make the server refuse it.
CREATE OR REPLACE FUNCTION rolecall.end_impersonations() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    DELETE FROM rolecall.sessions WHERE impersonator_id = NEW.id
        OR user_id = NEW.id AND impersonator_id IS NOT NULL AND NOT OLD.roles @> NEW.roles;
    RETURN NULL;
END $$;

CREATE TRIGGER stop_impersonating AFTER UPDATE OF roles, status ON rolecall.users FOR EACH ROW
    WHEN (OLD.status <> NEW.status OR NOT (OLD.roles @> NEW.roles AND NEW.roles @> OLD.roles))
        EXECUTE FUNCTION rolecall.end_impersonations();

CREATE OR REPLACE FUNCTION rolecall.withdraw_links() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    DELETE FROM rolecall.tickets
    WHERE user_id = NEW.id AND (maker IS NOT NULL OR purpose IN ('mailed_reset', 'copied_reset'));
    RETURN NULL;
END $$;

CREATE TRIGGER withdraw_links AFTER UPDATE OF roles ON rolecall.users
    FOR EACH ROW WHEN (NOT OLD.roles @> NEW.roles) EXECUTE FUNCTION rolecall.withdraw_links();

-- Stores a session. Unless it is an impersonation it is a sign-in, which ends the user's oldest beyond a limit.
CREATE OR REPLACE FUNCTION rolecall.add_session(s rolecall.sessions, max_sessions integer) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    parent rolecall.sessions := (SELECT p FROM rolecall.sessions p WHERE p.digest = s.parent);
BEGIN
    s.parent := parent.digest;
    s.created_at := now();
    s.expires_at := least(s.expires_at, parent.expires_at);
    INSERT INTO rolecall.sessions SELECT s.*;
    IF s.impersonator_id IS NULL THEN
        -- A user of an earlier release may have far more than the limit, so each sign-in ends only some.
        DELETE FROM rolecall.sessions WHERE digest IN (
            SELECT digest FROM rolecall.sessions WHERE user_id = s.user_id
            ORDER BY id DESC OFFSET max_sessions LIMIT 100);
        UPDATE rolecall.users SET last_sign_in_at = now() WHERE id = s.user_id;
    END IF;
END $$;

-- Signs a user in under their own stamp, or says what stands in the way. Password_hash, unless it is empty, is the one
-- that they have matched.
CREATE OR REPLACE FUNCTION rolecall.sign_in(s rolecall.sessions, max_sessions integer, password_hash text, stamp jsonb)
RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM rolecall.stamp(stamp, s.user_id, NULL);
    IF password_hash <> ''
        AND NOT EXISTS (SELECT FROM rolecall.passwords WHERE user_id = s.user_id AND hash = password_hash)
    THEN
        RETURN 'password_changed';
    ELSIF NOT s.mfa AND EXISTS (SELECT FROM rolecall.authenticators WHERE user_id = s.user_id) THEN
        RETURN 'code_due';
    ELSIF NOT EXISTS (SELECT FROM rolecall.users WHERE id = s.user_id) THEN
        RAISE no_data_found USING MESSAGE = 'user';
    ELSIF NOT EXISTS (SELECT FROM rolecall.users WHERE id = s.user_id AND status = 'Active') THEN
        RETURN 'suspended';
    END IF;
    PERFORM rolecall.add_session(s, max_sessions);
    RETURN 'signed_in';
END $$;

-- The links of a waiting share go with it, so that sharing again revives none. Once the address is verified they open
-- nothing, and stay to show their holder the way.
CREATE OR REPLACE FUNCTION rolecall.withdraw_share_links() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
BEGIN
    DELETE FROM rolecall.tickets WHERE user_id IS NULL AND email = OLD.email
        AND CASE WHEN purpose IN ('mailed_invitation', 'copied_invitation')
            THEN convert_from(payload, 'UTF8')::jsonb->>'domain' = OLD.domain END
        AND NOT EXISTS (SELECT FROM rolecall.waiting_grants WHERE domain = OLD.domain AND email = OLD.email)
        AND NOT EXISTS (SELECT FROM rolecall.users WHERE email = OLD.email AND email <> '' AND email_verified);
    RETURN NULL;
END $$;

CREATE TRIGGER withdraw_links AFTER DELETE ON rolecall.waiting_grants
    FOR EACH ROW EXECUTE FUNCTION rolecall.withdraw_share_links();
