-- A tenant can require a second factor.

ALTER TABLE rolecall.domains ADD require_mfa boolean NOT NULL DEFAULT false;
CREATE INDEX domains_requiring_mfa ON rolecall.domains (domain) WHERE require_mfa;
