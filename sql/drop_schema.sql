-- Drops the schema unless another component, or a user's object, still lives in it, or it is another
-- role's.
DO $$
BEGIN
  DROP SCHEMA IF EXISTS pgwarren;
EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
  NULL;
END $$;
