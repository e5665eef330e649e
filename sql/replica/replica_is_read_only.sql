-- replica_is_read_only(rel) -> whether a stream feeds the table under --read-only.
CREATE OR REPLACE FUNCTION pgwarren.replica_is_read_only(rel oid) RETURNS boolean LANGUAGE plpgsql STABLE
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM pgwarren.replica_table t JOIN pgwarren.position p USING (stream)
    WHERE t.relation = rel::regclass AND t.state <> 'released' AND p.read_only AND NOT p.promoted);
END $$;
