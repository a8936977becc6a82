-- What provisioning sets for one agency. Null is no limit on seats, and the default for mail.
ALTER TABLE rolecall.agencies
    ADD COLUMN max_members integer CHECK (max_members BETWEEN 1 AND 1000000000),
    ADD COLUMN max_daily_mails integer CHECK (max_daily_mails BETWEEN 0 AND 1000000000);

-- The links that someone is waiting for are sent before all other mail.
DROP INDEX rolecall.outbox_by_turn;
CREATE INDEX outbox_by_turn ON rolecall.outbox
    ((kind NOT IN ('mailed_reset', 'verify_email', 'change_email')), attempts, due_at);
