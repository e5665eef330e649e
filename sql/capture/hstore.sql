-- Binds three hstore functions to operators of our own. An operator holds its function by id, so
-- capture survives ALTER EXTENSION SET SCHEMA, and DROP EXTENSION fails instead of the next write.
--   pgwarren.@ record -> hstore;  hstore pgwarren.- text[] -> hstore;  pgwarren.# hstore -> json
DO $$
DECLARE
  home regnamespace;
BEGIN
  IF EXISTS (SELECT FROM pg_operator WHERE oprnamespace = 'pgwarren'::regnamespace AND oprname = '@') THEN
    RETURN;
  END IF;
  IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'hstore') THEN
    -- Where the application's own CREATE EXTENSION IF NOT EXISTS would look for it.
    EXECUTE format('CREATE EXTENSION hstore SCHEMA %s', coalesce(to_regnamespace('public'), 'pgwarren'));
  END IF;
  SELECT extnamespace INTO home FROM pg_extension WHERE extname = 'hstore';
  EXECUTE format(
    'CREATE OPERATOR pgwarren.@ (RIGHTARG = record, FUNCTION = %1$s.hstore);
     CREATE OPERATOR pgwarren.- (LEFTARG = %1$s.hstore, RIGHTARG = text[], FUNCTION = %1$s.delete);
     CREATE OPERATOR pgwarren.# (RIGHTARG = %1$s.hstore, FUNCTION = %1$s.hstore_to_json)', home);
END $$;
