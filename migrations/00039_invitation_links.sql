-- The links of invitations are for addresses that may have no account.
CREATE INDEX tickets_by_address ON rolecall.tickets (email) WHERE user_id IS NULL AND email IS NOT NULL;
