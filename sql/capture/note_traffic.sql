-- note_traffic(earlier, later): adds the changes between two snapshots to each table's traffic.
-- A one-row statement loses about as much under statement triggers as five rows of a large statement
-- gain, so the sign says which kind is cheaper. trigger_work acts at 10,000 either way. The bounds
-- let one backfill speak for the next, and keep a table from changing kind often.
-- Of a backlog it reads a sample. Writes: watched.
CREATE OR REPLACE FUNCTION pgwarren.note_traffic(earlier pg_snapshot, later pg_snapshot) RETURNS void
LANGUAGE plpgsql SET enable_bitmapscan = off AS $$
BEGIN
  UPDATE pgwarren.watched w SET traffic = greatest(-10000000, least(10000, w.traffic + t.balance))
  FROM (
    SELECT rel, sum(CASE WHEN size <= 2 THEN 5 ELSE -size END)
    FROM (
      SELECT rel, sum(changes) FROM (SELECT * FROM pgwarren.records_between(earlier, later) WHERE opens IS DISTINCT FROM 1 LIMIT 30000) sample
      GROUP BY rel, txid, logged_at) s (rel, size)
    GROUP BY rel) t (rel, balance)
  -- Waiting for a row that the batch cutter holds could deadlock with it.
  WHERE w.key = (
    SELECT key FROM pgwarren.watched WHERE key = 'table:' || t.rel AND (traffic < 10000 OR t.balance < 0)
    FOR UPDATE SKIP LOCKED);
END $$;
