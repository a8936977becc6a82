-- No claim that a user can write gives a role.

-- From here on the server stores no claim that users can write. These are the ones of domain.IsUserWritableClaim.
UPDATE rolecall.policy_roles SET token_claim = ''
WHERE token_claim ~* '(user|unsafe)[_-]?meta[_-]?data' OR regexp_replace(token_claim, '^.*/', '') ~* (
    '^((given_|family_|middle_|nick|unique_|preferred_user|user|cognito:user)?name|profile|picture|website|emails?|upn'
    '|gender|birthdate|zoneinfo|locale|phone_number|address|nonce|custom:.*|scope|scp)(\.|$)');
