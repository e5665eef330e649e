-- A row as a JSON object.
--
-- Arguments: image    a row of a table
--            columns  as from image_columns
CREATE OR REPLACE FUNCTION pgwarren.row_json(image anyelement, columns text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  IF columns IS NULL OR num_nulls(image) = 1 THEN
    RETURN row_to_json(image);
  END IF;
  EXECUTE format('SELECT row_to_json(p.*) FROM (SELECT %s FROM (SELECT ($1).*) r) p', columns)
  INTO result USING image;
  RETURN result;
END $$;
