-- Removes what the appliers of every stream keep. The replicated tables stay.
DROP FUNCTION IF EXISTS pgwarren.replica_refuse_write, pgwarren.replica_protect_new CASCADE;
DO $$
DECLARE
  names constant name[] := {{names}};
  statement text;
BEGIN
  FOREACH statement IN ARRAY ARRAY(
    SELECT 'DROP ROUTINE ' || string_agg(oid::regprocedure::text, ', ')
    FROM pg_proc WHERE pronamespace = to_regnamespace('pgwarren') AND proname = ANY (names) GROUP BY pronamespace
    UNION ALL
    SELECT 'DROP TABLE ' || string_agg(oid::regclass::text, ', ')
    FROM pg_class WHERE relnamespace = to_regnamespace('pgwarren') AND relname = ANY (names) GROUP BY relnamespace)
  LOOP
    EXECUTE statement;
  END LOOP;
END $$;
