-- row_to_json, without lending our rights to another role's code. row_to_json calls a type's cast
-- to json, and whoever owns a type can write one; a column that would reach such a cast is given
-- in its text form instead.
--
-- Arguments: image  a row of a table
-- Result:    a JSON object
CREATE OR REPLACE FUNCTION pgwarren.row_json(image anyelement) RETURNS text
LANGUAGE plpgsql STRICT AS $$
DECLARE
  first_user_oid CONSTANT oid := 16384;
  distrusted oid[];
  columns text;
  result text;
BEGIN
  distrusted := ARRAY(
    SELECT c.castsource FROM pg_cast c
    WHERE c.oid >= first_user_oid AND c.casttarget = 'json'::regtype
      AND NOT (SELECT pg_has_role(p.proowner, current_user, 'MEMBER')
               FROM pg_proc p WHERE p.oid = c.castfunc));
  IF distrusted = '{}' THEN
    RETURN row_to_json(image);
  END IF;

  WITH RECURSIVE own AS (
    SELECT a.attnum, a.attname, a.atttypid
    FROM pg_type t JOIN pg_attribute a ON a.attrelid = t.typrelid
    WHERE t.oid = pg_typeof(image) AND a.attnum > 0 AND NOT a.attisdropped
  ), reached (attnum, type) AS (
    SELECT attnum, atttypid FROM own
    UNION
    SELECT r.attnum, part FROM reached r JOIN pg_type t ON t.oid = r.type,
      unnest(ARRAY[t.typbasetype, t.typelem]
        || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid)) part
  )
  SELECT string_agg(format(
    CASE WHEN attnum IN (SELECT attnum FROM reached WHERE type = ANY (distrusted))
      THEN 'CASE WHEN num_nulls(($1).%1$I) = 0 THEN concat(($1).%1$I) END AS %1$I'
      ELSE '($1).%1$I' END, attname), ', ' ORDER BY attnum)
  INTO columns FROM own;
  EXECUTE format('SELECT row_to_json(r.*) FROM (SELECT %s) r', columns) INTO result USING image;
  RETURN result;
END $$;
