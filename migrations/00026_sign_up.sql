-- Every version of the policy says whether sign-up is open. Where an earlier release left that out, it is closed if the
-- file could say so.
ALTER TABLE rolecall.policy_versions DISABLE TRIGGER kept;
UPDATE rolecall.policy_versions SET sign_up_open = yaml !~ 'sign_up' OR yaml !~ 'closed' WHERE sign_up_open IS NULL;
ALTER TABLE rolecall.policy_versions ENABLE TRIGGER kept, ALTER sign_up_open SET NOT NULL;
