-- A table route's payload, with some columns cut out and the rest of its text as it was. A body that
-- holds rows is told from a row by the space after its first name, which row_to_json never writes.
--
-- Arguments: payload
--            names  the columns, each as a JSON string
CREATE OR REPLACE FUNCTION pgwarren.without_columns(payload text, names text[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
  IF payload ~ '^[{]"[a-z]+": ' THEN
    RETURN (
      SELECT '{' || string_agg(name || ': ' || CASE WHEN name = '"source"' THEN value
        ELSE pgwarren.without_columns(value, names) END, ', ' ORDER BY place) || '}'
      FROM pgwarren.json_members(payload));
  ELSIF starts_with(payload, '{') THEN
    RETURN (
      SELECT concat('{', string_agg(name || ':' || value, ',' ORDER BY place), '}')
      FROM pgwarren.json_members(payload) WHERE name <> ALL (names));
  END IF;
  RETURN payload;
EXCEPTION WHEN invalid_text_representation THEN  -- Taken over from a route of another kind.
  RETURN payload;
END $$;
