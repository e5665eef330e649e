-- hides_excluded(rel, arguments as pg_trigger has them) -> whether they name just its excluded columns.
CREATE OR REPLACE FUNCTION pgwarren.hides_excluded(rel oid, arguments bytea) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT arguments = coalesce(string_agg(convert_to(a, getdatabaseencoding()) || E'\\x00'::bytea, '' ORDER BY n), '')
  FROM unnest(pgwarren.trigger_arguments(rel)) WITH ORDINALITY u (a, n)
$$;
