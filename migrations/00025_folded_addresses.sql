-- Every address is stored in the one form that the server compares. Of accounts whose addresses differ only in form, one
-- has that form and the others keep their own.
DROP TRIGGER note_new_spelling ON rolecall.users;
DROP TRIGGER note_spelling ON rolecall.users;

WITH chosen AS (
    SELECT DISTINCT ON (s.key) u.id, u.email, s.key
    FROM rolecall.email_spellings s JOIN rolecall.users u ON u.id = s.user_id
    WHERE NOT EXISTS (SELECT FROM rolecall.users WHERE email = s.key)
    ORDER BY s.key, u.email_verified DESC, u.created_at, u.id),
links AS (UPDATE rolecall.tickets t SET email = c.key FROM chosen c WHERE t.user_id = c.id AND t.email = c.email)
UPDATE rolecall.users u SET email = c.key FROM chosen c WHERE u.id = c.id;

DROP TABLE rolecall.email_spellings;
