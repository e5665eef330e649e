-- row_key(rel, row as JSON) -> the members that make up its primary key, as a JSON object; null if it lacks one.
CREATE OR REPLACE FUNCTION pgwarren.row_key(rel oid, image text) RETURNS text LANGUAGE sql STABLE STRICT AS $$
  SELECT '{' || string_agg(name || ':' || value, ',' ORDER BY k.place) || '}'
  FROM pg_index, unnest(indkey[:indnkeyatts - 1]) WITH ORDINALITY k (number, place)
    JOIN pg_attribute ON (attrelid, attnum) = (rel, number) LEFT JOIN pgwarren.json_members(image) ON name = to_json(attname)::text
  WHERE indrelid = rel AND indisprimary HAVING count(*) = count(value)
$$;
