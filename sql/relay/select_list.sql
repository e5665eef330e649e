-- value_text(value) -> its text, by its type's own function.
CREATE OR REPLACE FUNCTION pgwarren.value_text(value anyelement) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE WHEN num_nulls(value) = 0 THEN concat(value) END
$$;

-- select_list(rel, shape, numbered, hidden, casts) -> the select list that makes a row called r fit for row_to_json,
-- or null if it will do as it is. It leaves out the hidden columns, and computes the virtual ones, which a trigger
-- gets as null. Each item starts with a bracket, unless it is the value's text.
--   numbered  the table whose column numbers hidden has. In a restored dump they mean nothing.
--   casts     whether to look for types with a foreign cast
CREATE OR REPLACE FUNCTION pgwarren.select_list(rel oid, shape text, numbered oid, hidden text[], casts boolean)
RETURNS text[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  names constant text[] := pgwarren.published_columns(rel) || pgwarren.route_hidden_columns(CASE WHEN rel IS NULL OR numbered = rel
    OR pg_partition_root(numbered) = pg_partition_root(rel) THEN numbered END, coalesce(hidden, '{}'));
BEGIN
  RETURN (
    SELECT CASE WHEN bool_or(NOT shown OR as_text OR virtual IS NOT NULL) THEN coalesce(array_agg(
      format('%s(%s) AS %I', CASE WHEN as_text THEN 'pgwarren.value_text' END, coalesce(virtual, 'r.' || quote_ident(name)), name)
      ORDER BY place) FILTER (WHERE shown), '{}') END
    FROM ROWS FROM (json_array_elements_text(shape::json -> 'columns'), json_array_elements_text(shape::json -> 'types'))
      WITH ORDINALITY c (name, type, place), LATERAL (
      SELECT array_position(names, name) IS NULL,
        -- Under Debezium's values a JSON null must differ from SQL's, and no cast has a say.
        shape LIKE '%true}' AND (type::oid >= 16384 OR type::oid = ANY ('{json, jsonb, json[], jsonb[]}'::regtype[]))
          OR casts AND pgwarren.has_foreign_cast(type::oid),
        (SELECT format('CAST(%s AS %s)', pg_get_expr(adbin, adrelid), format_type(atttypid, atttypmod))
         FROM pg_attribute JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
         WHERE attrelid = rel AND attname = name::name AND attgenerated = 'v')
      OFFSET 0) how (shown, as_text, virtual));
END $$;
