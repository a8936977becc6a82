-- What the other files build on. The files are applied in the order of their names.
--
-- A trigger keeps its plans while an import grows a table from nothing. That is why so many functions turn
-- enable_seqscan off: they must use the indexes whatever the size of the table.

-- Refuses the statement, with the trigger's argument as the message.
CREATE OR REPLACE FUNCTION rolecall.refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% on rolecall.% is refused: %', TG_OP, TG_TABLE_NAME, TG_ARGV[0];
END $$;

-- Raises a broken rule. The server passes the reason and the message on to its caller.
CREATE OR REPLACE FUNCTION rolecall.break_rule(reason text, message text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING ERRCODE = 'RC001', CONSTRAINT = reason, MESSAGE = message;
END $$;

CREATE OR REPLACE FUNCTION rolecall.is_id(id text) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN length(id) BETWEEN 1 AND 255 AND id !~ '[^A-Za-z0-9_.@|+:/=~''-]';

CREATE OR REPLACE FUNCTION rolecall.kind_of(domain text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN split_part(domain, ':', 1);

-- What follows the first colon: the id of a domain or a subject, or the name in a role's key.
CREATE OR REPLACE FUNCTION rolecall.id_of(domain text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN substr(domain, strpos(domain, ':') + 1);

CREATE OR REPLACE FUNCTION rolecall.microseconds(moment timestamptz) RETURNS text LANGUAGE sql STABLE
RETURN greatest(extract(epoch FROM moment) * 1000000, CASE WHEN moment IS NOT NULL THEN 1 END)::bigint::text;

CREATE OR REPLACE FUNCTION rolecall.common_roles(a text[], b text[]) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN ARRAY(SELECT role FROM unnest(a) role WHERE role = ANY (b));

CREATE OR REPLACE FUNCTION rolecall.search_key(words text) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF octet_length(words) > length(words) AND getdatabaseencoding() = 'UTF8' THEN
        words := regexp_replace(normalize(words, NFKD), '[\u0300-\u036f]', '', 'g');
        -- Letters with a stroke, the dotless i, curly apostrophes and the sharp s have no parts to drop.
        words := replace(translate(words,
            chr(216) || chr(248) || chr(321) || chr(322) || chr(272) || chr(273) || chr(305)
            || chr(8216) || chr(8217) || chr(700), 'oollddi'''''''), chr(223), 'ss');
    END IF;
    RETURN lower(words COLLATE "default");
END $$;

-- A label of a domain name in its own letters (RFC 3492). One that is no Punycode stays as it is.
CREATE OR REPLACE FUNCTION rolecall.decode_label(label text) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    parts text[] := regexp_match(label, '^xn--(?:([a-z0-9-]+)-)?([a-z0-9]{1,59})$');
    decoded text := coalesce(parts[1], '');
    code numeric := 128;
    bias int := 72;
    place numeric := 0;
    earlier numeric := 0;
    weight numeric := 1;
    k int := 36;
    digit int;
    threshold int;
    delta numeric;
BEGIN
    IF parts IS NULL THEN
        RETURN label;
    END IF;
    FOR i IN 1..length(parts[2]) LOOP
        digit := strpos('abcdefghijklmnopqrstuvwxyz0123456789', substr(parts[2], i, 1)) - 1;
        place := place + digit * weight;
        threshold := least(greatest(k - bias, 1), 26);
        IF digit >= threshold THEN
            weight := weight * (36 - threshold);
            k := k + 36;
            CONTINUE;
        END IF;
        code := code + div(place, length(decoded) + 1);
        IF code > 1114111 OR code BETWEEN 55296 AND 57343 THEN
            RETURN label;
        END IF;
        delta := div(place - earlier, CASE WHEN earlier = 0 THEN 700 ELSE 2 END);
        delta := delta + div(delta, length(decoded) + 1);
        bias := 0;
        WHILE delta > 455 LOOP
            delta := div(delta, 35);
            bias := bias + 36;
        END LOOP;
        bias := bias + div(36 * delta, delta + 38);
        place := mod(place, length(decoded) + 1) + 1;
        decoded := overlay(decoded PLACING chr(code::int) FROM place::int FOR 0);
        earlier := place;
        weight := 1;
        k := 36;
    END LOOP;
    RETURN CASE WHEN k = 36 AND decoded IS NFC NORMALIZED THEN decoded ELSE label END;
END $$;

-- What a stored address is compared by. The server's FoldEmail gives the same.
CREATE OR REPLACE FUNCTION rolecall.email_key(email text) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    parts text[] := regexp_match(email, '^(.*@)([^@]*xn--[^@]*)$');
BEGIN
    IF getdatabaseencoding() <> 'UTF8' THEN
        RETURN email;
    ELSIF parts IS NOT NULL THEN
        email := parts[1] || (SELECT string_agg(rolecall.decode_label(label), '.' ORDER BY position)
            FROM unnest(string_to_array(parts[2], '.')) WITH ORDINALITY labels (label, position));
    END IF;
    RETURN normalize(email, NFC);
END $$;
