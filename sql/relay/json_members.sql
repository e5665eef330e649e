-- json_each, for any text that the type json takes. json_each itself fails on \u0000 and on a lone
-- surrogate, wherever they stand, so such escapes pass through it as plain text.
--
-- Result: each member's name and value, both as JSON, and its place
CREATE OR REPLACE FUNCTION pgwarren.json_members(object text)
RETURNS TABLE (name text, value text, place bigint) LANGUAGE sql IMMUTABLE AS $$
  SELECT replace(replace(to_json(key)::text, E'\\\\u', E'\\u'), E'\\u005c', E'\\\\'),
    replace(replace(value::text, E'\\\\u', E'\\u'), E'\\u005c', E'\\\\'), ordinality
  FROM json_each(replace(replace(object, E'\\\\', E'\\u005c'), E'\\u', E'\\\\u')::json) WITH ORDINALITY
$$;
