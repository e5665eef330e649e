-- wal_work() -> the wanted tables that should change between triggers and WAL.
--   starts   start_decoding does it, and otherwise adjust_capture
--   decoded  it is captured from WAL now. Any other change needs the table free of readers
CREATE OR REPLACE FUNCTION pgwarren.wal_work() RETURNS TABLE (rel oid, starts boolean, decoded boolean)
LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
  wanted constant boolean := pgwarren.wal_is_wanted();
  tables oid[];
BEGIN
  IF NOT wanted AND NOT EXISTS (SELECT FROM pgwarren.decoded_tables())
      AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgname = 'pgwarren_identity')
    -- Until the first batch after pg_upgrade, any ALTER TABLE would cost the table a copy.
    OR (SELECT catalog_origin <> pgwarren.catalog_origin() FROM pgwarren.installation) THEN
    RETURN;
  END IF;
  tables := ARRAY(SELECT w.rel FROM pgwarren.wanted_relations() w WHERE w.kind = 'r');
  RETURN QUERY
  SELECT id, suits, is_decoded FROM (
    SELECT id, id IN (SELECT d.rel FROM pgwarren.decoded_tables() d),
      wanted AND id NOT IN (
        SELECT o.rel FROM pgwarren.wal_obstacles(tables) o UNION SELECT e.rel FROM pgwarren.excluded_column e
        -- Its identity was changed while event triggers were off. It starts afresh, by way of triggers.
        UNION SELECT d.rel FROM pgwarren.decoded_tables() d JOIN pg_class c ON c.oid = d.rel WHERE c.relreplident <> 'f')
    FROM unnest(tables) id OFFSET 0) t (id, is_decoded, suits)
  WHERE CASE WHEN suits
    -- A new table waits for its first batch, or replicas would copy what the log holds already.
    THEN NOT is_decoded AND EXISTS (TABLE pgwarren.wal_progress)
      AND (NOT EXISTS (TABLE pgwarren.batch) OR id IN (SELECT x.id FROM pgwarren.watched x))
    ELSE is_decoded OR id IN (SELECT tgrelid FROM pg_trigger WHERE tgname = 'pgwarren_identity') END
  ORDER BY id;
END $$;
