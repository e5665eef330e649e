-- The members of a row's JSON that make up its key, as a JSON object. PostgreSQL cannot look into JSON
-- that has \u0000 or half a surrogate pair anywhere, and no key has either.
CREATE OR REPLACE FUNCTION pgwarren.feed_key(image text, names text[]) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  document CONSTANT json := CASE WHEN strpos(image, E'\\u') = 0 THEN image
    ELSE regexp_replace(image, E'(?<!\\\\)((?:\\\\\\\\)*)\\\\u(0000|[dD][89a-fA-F]..)', E'\\1?', 'g') END;
  members text := '';
  name text;
BEGIN
  FOREACH name IN ARRAY names LOOP
    members := members || ',' || to_json(name)::text || ':' || (document -> name)::text;
  END LOOP;
  RETURN '{' || substr(members, 2) || '}';
END $$;
