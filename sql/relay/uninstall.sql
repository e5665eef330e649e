-- Removes the relay's triggers, functions and tables, with the events and dead letters in them.
-- Application code that still calls pgwarren.emit fails from then on.
DO $$
DECLARE
  names CONSTANT name[] := {{names}};
  statement text;
BEGIN
  FOREACH statement IN ARRAY ARRAY(
    SELECT format('DROP FUNCTION %s CASCADE', oid::regprocedure) FROM pg_proc
    WHERE pronamespace = to_regnamespace('pgwarren')
      AND (proname ~ '^route_[0-9_]+$' OR proname = ANY (names)
        AND (prorettype = 'event_trigger'::regtype OR to_regtype('pgwarren.feed') = ANY (proargtypes))))
  || ARRAY(
    SELECT format('DROP %s IF EXISTS %s',
      CASE relkind WHEN 'S' THEN 'SEQUENCE' WHEN 'v' THEN 'VIEW' ELSE 'TABLE' END, oid::regclass)
    FROM pg_class WHERE relnamespace = to_regnamespace('pgwarren') AND relname = ANY (names) AND relkind <> 'i'
    ORDER BY relkind DESC, relhassubclass)
  || ARRAY(
    SELECT format('DROP FUNCTION IF EXISTS %s', oid::regprocedure) FROM pg_proc
    WHERE pronamespace = to_regnamespace('pgwarren') AND proname = ANY (names))
  LOOP
    EXECUTE statement;
  END LOOP;
END $$;
