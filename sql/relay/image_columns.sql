-- The select list that makes a row called r fit for row_to_json. It leaves out the hidden columns.
-- And row_to_json calls a type's cast to json, which whoever owns the type can write, so a column
-- that would lend our rights to such a cast is given in its text form.
--
-- Names and types come from the catalog cache, which unlike a query is current at any isolation level.
--
-- Arguments: template  a row of the table, or a null of its type
--            numbered  the table whose column numbers hidden has; null if they mean nothing here
--            hidden    as from hidden_in
-- Result:    null if the row will do as it is
CREATE OR REPLACE FUNCTION pgwarren.image_columns(template anyelement, numbered oid, hidden text[])
RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  first_user_oid CONSTANT oid := 16384;
  distrusted CONSTANT oid[] := ARRAY(
    SELECT c.castsource FROM pg_cast c
    WHERE c.oid >= first_user_oid AND c.casttarget = 'json'::regtype
      AND NOT (SELECT pg_has_role(p.proowner, current_user, 'MEMBER')
               FROM pg_proc p WHERE p.oid = c.castfunc));
  nulls json;
  as_text text[];
BEGIN
  IF hidden IS NULL AND distrusted = '{}' THEN
    RETURN NULL;
  ELSIF distrusted <> '{}' THEN
    WITH RECURSIVE reached (name, type) AS (
      SELECT a.attname, a.atttypid FROM pg_type t JOIN pg_attribute a ON a.attrelid = t.typrelid
      WHERE t.oid = pg_typeof(template) AND a.attnum > 0 AND NOT a.attisdropped
      UNION
      SELECT r.name, part FROM reached r JOIN pg_type t ON t.oid = r.type,
        unnest(ARRAY[t.typbasetype, t.typelem]
          || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid)) part
    )
    SELECT array_agg(name) INTO as_text FROM reached WHERE type = ANY (distrusted);
  END IF;
  -- A row of nulls calls nobody's cast.
  EXECUTE 'SELECT to_json(r.*) FROM (SELECT ($1).*) r' INTO nulls USING CASE WHEN false THEN template END;
  RETURN (
    SELECT coalesce(string_agg(format(
      CASE WHEN name = ANY (as_text) THEN 'CASE WHEN num_nulls(r.%1$I) = 0 THEN concat(r.%1$I) END AS %1$I'
        ELSE 'r.%1$I' END, name), ', ' ORDER BY place), '')
    FROM json_object_keys(nulls) WITH ORDINALITY k (name, place)
    WHERE NOT EXISTS (
      SELECT FROM unnest(hidden) mark
      WHERE name = CASE left(mark, 1) WHEN '=' THEN substr(mark, 2) ELSE
        (pg_identify_object_as_address('pg_class'::regclass, numbered, substr(mark, 2)::int)).object_names[3] END));
END $$;
