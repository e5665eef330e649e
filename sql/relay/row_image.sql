-- row_image(row, select list) -> the row as a JSON object.
CREATE OR REPLACE FUNCTION pgwarren.row_image(image anyelement, list text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  IF list IS NULL OR num_nulls(image) = 1 THEN
    RETURN row_to_json(image);
  END IF;
  EXECUTE format('SELECT row_to_json(p.*) FROM (SELECT %s FROM (SELECT ($1).*) r) p', array_to_string(list, ', ')) INTO result USING image;
  RETURN result;
END $$;

-- careful_image(row, select list) -> the same, with the text of each value whose cast to json fails.
CREATE OR REPLACE FUNCTION pgwarren.careful_image(image anyelement, list text[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN pgwarren.row_image(image, list);
EXCEPTION WHEN OTHERS THEN
  list := coalesce(list, ARRAY(
    SELECT format('(r.%1$I) AS %1$I', json_array_elements_text(pgwarren.route_column_names(image)::json))));
  FOR i IN 1..cardinality(list) LOOP
    BEGIN
      PERFORM pgwarren.row_image(image, list[i:i]);
    EXCEPTION WHEN OTHERS THEN
      list[i] := regexp_replace(list[i], '^[(]', 'pgwarren.value_text(');
    END;
  END LOOP;
  RETURN pgwarren.row_image(image, list);
END $$;
