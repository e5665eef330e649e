-- visible_columns(rel, trigger arguments, names) -> the JSON array of names without the excluded
-- columns, and the expression that makes a literal of just those columns of a row called r.
-- The statement triggers of release 0.2.0 call it too, until they are replaced.
CREATE OR REPLACE FUNCTION pgwarren.visible_columns(rel oid, arguments text[], INOUT names text, OUT literal text)
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
  hidden constant text[] := pgwarren.hidden_columns(rel, arguments);
BEGIN
  SELECT to_json(coalesce(array_agg(name), '{}')),
    format('textin(record_out(ROW(%s)))', string_agg('r.' || quote_ident(name), ', '))
  INTO names, literal
  FROM json_array_elements_text(names::json) name WHERE array_position(hidden, name) IS NULL;
END $$;
