-- A reset link that staff copy always has a maker, whose rights are checked when it is used. Those from before makers
-- were recorded would have ended within a day.
DELETE FROM rolecall.tickets WHERE purpose = 'copied_reset' AND maker IS NULL;
ALTER TABLE rolecall.tickets ADD CONSTRAINT copied_reset_has_a_maker
    CHECK (purpose <> 'copied_reset' OR maker IS NOT NULL);
