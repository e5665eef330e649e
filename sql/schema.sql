-- The schema that every component shares. Any role may look up names in it, so that applications
-- can call pgwarren.emit; each table and function grants its own rights.
DO $$
BEGIN
  IF to_regnamespace('pgwarren') IS NULL THEN
    CREATE SCHEMA pgwarren;
    GRANT USAGE ON SCHEMA pgwarren TO PUBLIC;
  END IF;
END $$;
