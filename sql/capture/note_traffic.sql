-- note_traffic(): adds the batches since the last call to each table's traffic, and numbers the lists of
-- column names that they spell out. Of a backlog it reads a sample, just large enough to turn a table's traffic.
--
-- A one-row statement loses about as much under statement triggers as five rows of a large statement
-- gain, so the sign of the traffic says which kind is cheaper. trigger_work acts at 10,000 either way. The
-- bounds let one backfill speak for the next, and keep a table from changing kind often. A table's first
-- load says nothing of its use, so the first 500 small statements that come at once outweigh all before them.
-- Writes: installation, watched, layout.
CREATE OR REPLACE FUNCTION pgwarren.note_traffic() RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  earlier pgwarren.batch;
  later pgwarren.batch;
BEGIN
  SELECT * INTO earlier FROM pgwarren.batch WHERE number >= (SELECT noted FROM pgwarren.installation) ORDER BY number LIMIT 1;
  SELECT * INTO later FROM pgwarren.batch WHERE number > earlier.number ORDER BY number DESC LIMIT 1;
  IF NOT FOUND THEN
    RETURN;
  END IF;
  UPDATE pgwarren.installation SET noted = later.number;

  WITH tables AS (
    SELECT rel, sum(CASE WHEN size <= 2 THEN 5 ELSE -size END) AS balance, min(names) AS names
    FROM (
      SELECT rel, sum(changes), min(columns COLLATE "C") FILTER (WHERE starts_with(columns, '['))
      FROM (
        SELECT * FROM pgwarren.records_between(earlier.snapshot, later.snapshot)
        WHERE opens IS DISTINCT FROM 1 LIMIT 30000) sample
      GROUP BY rel, txid, logged_at) statements (rel, size, names)
    -- The size of a decoded record says nothing of its statements.
    WHERE rel NOT IN (SELECT d.rel FROM pgwarren.decoded_tables() d)
    GROUP BY rel),
  numbered AS (
    INSERT INTO pgwarren.layout
    SELECT (SELECT coalesce(max(number), 0) FROM pgwarren.layout) + row_number() OVER (), names
    FROM (SELECT DISTINCT names COLLATE "default" FROM tables) t
    WHERE pgwarren.layout_number(names) = names)
  UPDATE pgwarren.watched w
  SET traffic = CASE WHEN t.balance >= 2500 AND NOT w.was_busy THEN 10000
      ELSE greatest(-10000000, least(10000, w.traffic + t.balance)) END,
    was_busy = w.was_busy OR t.balance >= 2500
  FROM tables t
  -- Waiting for a row that the batch cutter holds could deadlock with it.
  WHERE w.key = (
    SELECT key FROM pgwarren.watched WHERE key = 'table:' || t.rel AND (traffic < 10000 OR t.balance < 0)
    FOR UPDATE SKIP LOCKED);
END $$;
