-- hidden_columns(rel, trigger arguments) -> the current names of the excluded columns.
-- Numbers are looked up in the catalog cache, which unlike a query is current at any isolation level.
CREATE OR REPLACE FUNCTION pgwarren.hidden_columns(rel oid, arguments text[])
RETURNS text[] LANGUAGE plpgsql STABLE AS $$
DECLARE
  argument text;
  names text[];
BEGIN
  FOREACH argument IN ARRAY arguments LOOP
    names := names || CASE left(argument, 1)
      WHEN '#' THEN (pg_identify_object_as_address('pg_class'::regclass, rel, substr(argument, 2)::int)).object_names[3]
      ELSE substr(argument, 2) END;
  END LOOP;
  RETURN names;
END $$;
