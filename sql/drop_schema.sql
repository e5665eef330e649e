-- Drops the schema unless another component, or a user's object, still lives in it.
DO $$
BEGIN
  DROP SCHEMA IF EXISTS pgwarren;
EXCEPTION WHEN dependent_objects_still_exist THEN
  NULL;
END $$;
