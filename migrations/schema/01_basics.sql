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
        words := replace(translate(words, chr(216) || chr(248) || chr(321) || chr(322) || chr(272) || chr(273)
            || chr(305) || chr(8216) || chr(8217) || chr(700), 'oollddi'''''''), chr(223), 'ss');
    END IF;
    RETURN lower(words COLLATE "default");
END $$;
