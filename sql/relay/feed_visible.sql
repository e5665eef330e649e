-- A row's JSON without these columns. It has them only if it was stored just as they were excluded.
CREATE OR REPLACE FUNCTION pgwarren.feed_visible(image text, hidden text[]) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE WHEN hidden IS NOT NULL AND EXISTS (SELECT FROM unnest(hidden) name WHERE strpos(image, to_json(name)::text || ':') > 0)
    THEN pgwarren.without_columns(image, ARRAY(SELECT to_json(unnest(hidden))::text)) ELSE image END
$$;
