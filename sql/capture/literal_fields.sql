-- literal_fields(literal, most) -> the first fields of a row literal, each as it is written there.
CREATE OR REPLACE FUNCTION pgwarren.literal_fields(literal text, most int) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  pieces constant text[] := string_to_array(substr(literal, 2, length(literal) - 2) || ',', ',');
  piece text;
  fields text[] := '{}';
  first_piece int := 1;
  last_piece int := 0;
  quoted boolean := false;
BEGIN
  -- A comma ends a field unless an odd number of quotes came before it.
  FOREACH piece IN ARRAY pieces LOOP
    last_piece := last_piece + 1;
    quoted := quoted <> ((octet_length(piece) - octet_length(replace(piece, '"', ''))) % 2 = 1);
    CONTINUE WHEN quoted;
    fields := fields || CASE first_piece WHEN last_piece THEN piece
      ELSE array_to_string(pieces[first_piece:last_piece], ',') END;
    EXIT WHEN cardinality(fields) = most;
    first_piece := last_piece + 1;
  END LOOP;
  RETURN fields;
END $$;
