-- Removes the part "{{part}}", as any release installed it, and then the schema, unless something else lives in it or
-- it is another role's. Triggers go with their functions. Replicated tables stay, and so does hstore.
DO $$
DECLARE
  names constant name[] := {{names}} || '{{part}}_version'::name;
  statement text;
BEGIN
  -- The names are spelled out before the first drop takes others with it. Routines that a default or a view
  -- calls go after the relations, and the others before. Only capture takes a user's dependent objects along.
  FOREACH statement IN ARRAY ARRAY(
    SELECT format('DROP %s IF EXISTS %s %s', kind, object, CASE WHEN step < 2 OR '{{part}}' = 'capture' THEN 'CASCADE' END) FROM (
      SELECT CASE WHEN prorettype = 'event_trigger'::regtype THEN 0 WHEN prorettype = 'trigger'::regtype THEN 1
        WHEN EXISTS (SELECT FROM pg_depend WHERE (refclassid, refobjid) = (p.tableoid, p.oid)) THEN 6 ELSE 2 END, 'ROUTINE', oid::regprocedure::text
      FROM pg_proc p WHERE pronamespace = to_regnamespace('pgwarren') AND (proname = ANY (names) OR '{{part}}' = 'relay' AND proname ~ '^route_[0-9_]+$')
      UNION ALL
      SELECT CASE relkind WHEN 'v' THEN 3 WHEN 'r' THEN 4 ELSE 5 END,
        CASE relkind WHEN 'S' THEN 'SEQUENCE' WHEN 'v' THEN 'VIEW' WHEN 'c' THEN 'TYPE' ELSE 'TABLE' END, string_agg(oid::regclass::text, ', ')
      FROM pg_class WHERE relnamespace = to_regnamespace('pgwarren') AND relname = ANY (names) AND relkind <> 'i' GROUP BY relkind
      UNION ALL
      SELECT 7, 'OPERATOR', oid::regoperator::text FROM pg_operator
      WHERE '{{part}}' = 'capture' AND oprnamespace = to_regnamespace('pgwarren') AND oprname IN ('@', '-', '#')
        AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = oid AND deptype = 'e')) drops (step, kind, object)
    ORDER BY step)
  LOOP
    EXECUTE statement;
  END LOOP;
  BEGIN
    DROP SCHEMA IF EXISTS pgwarren;
  EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
    NULL;
  END;
END $$;
