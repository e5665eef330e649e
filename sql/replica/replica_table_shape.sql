-- replica_table_shape(rel) -> one of replica_table_shapes; null if there is no such table.
CREATE OR REPLACE FUNCTION pgwarren.replica_table_shape(rel oid) RETURNS json LANGUAGE sql STABLE AS $$
  SELECT pgwarren.replica_table_shapes(ARRAY[rel])
$$;
