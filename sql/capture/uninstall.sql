-- Removes capture, as any release installed it. The triggers go with their functions; hstore stays,
-- as others may use it by now.
DROP FUNCTION IF EXISTS pgwarren.follow_ddl CASCADE;
DO $$
DECLARE
  names constant name[] := {{names}};
  statement text;
BEGIN
  -- The names are spelled out before the first drop takes others with it.
  FOREACH statement IN ARRAY ARRAY(
    SELECT format('DROP ROUTINE IF EXISTS %s CASCADE', string_agg(oid::regprocedure::text, ', '))
    FROM pg_proc WHERE pronamespace = to_regnamespace('pgwarren') AND proname = ANY (names) GROUP BY pronamespace
    UNION ALL
    SELECT format('DROP %s IF EXISTS %s CASCADE',
      CASE relkind WHEN 'S' THEN 'SEQUENCE' WHEN 'v' THEN 'VIEW' WHEN 'c' THEN 'TYPE' ELSE 'TABLE' END, oid::regclass)
    FROM pg_class WHERE relnamespace = to_regnamespace('pgwarren') AND relname = ANY (names) AND relkind <> 'i'
    UNION ALL
    SELECT format('DROP OPERATOR IF EXISTS %s', oid::regoperator)
    FROM pg_operator WHERE oprnamespace = to_regnamespace('pgwarren') AND oprname IN ('@', '-', '#')
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = oid AND deptype = 'e'))
  LOOP
    EXECUTE statement;
  END LOOP;
END $$;
