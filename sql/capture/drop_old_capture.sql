-- drop_old_capture(): drops the trigger functions of earlier releases once no trigger calls them, and the
-- operators by which release 0.1.0 held on to hstore. The extension stays, as others may use it by now.
CREATE OR REPLACE FUNCTION pgwarren.drop_old_capture() RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  old_function constant oid := to_regproc('pgwarren.capture_row_with_hstore');
  unmarked constant oid := to_regproc('pgwarren.capture_statement_unmarked');
BEGIN
  IF unmarked IS NOT NULL AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = unmarked) THEN
    DROP FUNCTION pgwarren.capture_statement_unmarked, pgwarren.has_children;
  END IF;
  IF old_function IS NOT NULL AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = old_function) THEN
    EXECUTE 'DROP FUNCTION pgwarren.capture_row_with_hstore' || (
      SELECT coalesce(string_agg('; DROP OPERATOR ' || oid::regoperator, ''), '') FROM pg_operator
      WHERE oprnamespace = 'pgwarren'::regnamespace AND oprname IN ('@', '-', '#')
        AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_operator'::regclass AND objid = oid AND deptype = 'e'));
  END IF;
END $$;
