-- column_names(row) -> the names of its fields, as a JSON array. They come from the row's type, which
-- unlike a query is current at any isolation level. A row of nulls calls nobody's cast to json.
CREATE OR REPLACE FUNCTION pgwarren.column_names(template anyelement) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  nulls json;
BEGIN
  EXECUTE 'SELECT to_json(r.*) FROM (SELECT ($1).*) r' INTO nulls USING CASE WHEN false THEN template END;
  RETURN to_json(ARRAY(SELECT json_object_keys(nulls)));
END $$;
