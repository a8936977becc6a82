-- Mail that has been tried least goes first, so that no message waits behind those that a mail server defers.

DROP INDEX rolecall.outbox_by_turn;
CREATE INDEX outbox_by_turn ON rolecall.outbox (attempts, due_at);
