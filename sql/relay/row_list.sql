-- is_settled(rel, shape) -> whether its select list can be kept with a plan. That plan may be made under an old
-- snapshot, which would show a virtual column as it was, or not at all.
CREATE OR REPLACE FUNCTION pgwarren.is_settled(rel oid, shape text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN NOT EXISTS (
    SELECT json_array_elements_text(shape::json -> 'columns')::name
    EXCEPT SELECT attname FROM pg_attribute WHERE attrelid = rel AND attgenerated <> 'v');
END $$;

-- row_list(null row, rel, numbered, hidden, as_text) -> its select_list. Inlined in a trigger, it is computed with the
-- plan wherever it can be. The table's id stays in that plan, so that DDL on the table discards it: see table_of.
CREATE OR REPLACE FUNCTION pgwarren.row_list(template anyelement, rel oid, numbered oid, hidden text[], as_text boolean)
RETURNS text[] LANGUAGE sql STABLE AS $$
  SELECT CASE
    WHEN pg_relation_filenode(pgwarren.route_table_of(template)) IS NULL
      THEN pgwarren.select_list(rel, pgwarren.row_shape(template, rel, as_text), numbered, hidden, pgwarren.has_foreign_cast(NULL))
    WHEN pgwarren.is_settled(pgwarren.route_table_of(template), pgwarren.row_shape(template, NULL, as_text))
      -- A type of five digits or more is a user's.
      AND (as_text OR pgwarren.row_shape(template, NULL, as_text) !~ '[[,][0-9]{5}' OR NOT pgwarren.has_foreign_cast(NULL))
      THEN pgwarren.select_list(pgwarren.route_table_of(template), pgwarren.row_shape(template, NULL, as_text), numbered, hidden, false)
    ELSE pgwarren.select_list(pgwarren.route_table_of(template), pgwarren.row_shape(template, NULL, as_text), numbered, hidden,
      pgwarren.has_foreign_cast(NULL)) END
$$;
