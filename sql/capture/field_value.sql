-- field_value(literal, place) -> the value of one field of a row literal.
CREATE OR REPLACE FUNCTION pgwarren.field_value(literal text, place int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  field constant text := (pgwarren.literal_fields(literal, place))[place];
BEGIN
  RETURN CASE WHEN left(field, 1) <> '"' THEN nullif(field, '')
    ELSE replace(replace(substr(field, 2, length(field) - 2), '""', '"'), E'\\\\', E'\\') END;
END $$;
