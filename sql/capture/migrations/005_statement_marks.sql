-- A statement that statement triggers capture leaves a record with opens = 1 when it begins, and one
-- with opens = -1 when its rows are logged: see capture_begin. Its other records have 0, and those
-- of a row trigger null. A record may be a mark alone, with no changes.
--
-- Some hosts refuse the functions that give a WAL position. So seq is the value of log_order, which
-- only a truncation raises: see truncation_order. It starts past every position that is pending.
CREATE SEQUENCE pgwarren.log_order;
CREATE VIEW pgwarren.log_order_lock AS SELECT;
DO $$
BEGIN
  FOR segment IN 0..3 LOOP
    EXECUTE format(
      'ALTER TABLE pgwarren.log_%s ADD opens smallint, ALTER lsn DROP DEFAULT,
         ALTER seq SET DEFAULT pg_sequence_last_value(''pgwarren.log_order'')', segment);
  END LOOP;
  EXECUTE 'CREATE VIEW pgwarren.log_record AS ' || (
    SELECT string_agg(format(
      'SELECT %1$s AS segment, ctid AS place, txid, coalesce(seq, (lsn - ''0/0'')::bigint) AS seq, logged_at,
         rel, old, new, changes, columns, opens FROM pgwarren.log_%1$s', segment), ' UNION ALL ')
    FROM generate_series(0, 3) segment);
END $$;
CREATE OR REPLACE VIEW pgwarren.log AS
SELECT segment, place, txid, seq, logged_at, rel, old, new, changes, columns FROM pgwarren.log_record WHERE changes > 0;
ALTER TABLE pgwarren.log_event ALTER seq SET DEFAULT pg_sequence_last_value('pgwarren.log_order');
-- Reading the log to find the last of them would keep the writers waiting. No WAL is 4 PiB long.
SELECT setval('pgwarren.log_order', CASE WHEN EXISTS (TABLE pgwarren.batch) THEN 1::bigint << 52 ELSE 1 END);

-- Statement triggers have missed some of the table's rows, so it has row triggers for good.
ALTER TABLE pgwarren.watched ADD by_row boolean NOT NULL DEFAULT false;

-- Set while two primaries take writes, after an unplanned promotion.
ALTER TABLE pgwarren.installation
  ADD superseded text,  -- on the earlier one: how it learned of the promotion
  ADD rival text;       -- on the promoted one: the earlier one, while its publisher answers

-- The statement triggers of release 0.2.0 go on working until each table can be locked and given new
-- ones. drop_old_capture then removes this.
DO $$
BEGIN
  IF to_regproc('pgwarren.capture_statement') IS NOT NULL THEN
    ALTER FUNCTION pgwarren.capture_statement RENAME TO capture_statement_unmarked;
    DROP FUNCTION pgwarren.append_record;
  END IF;
END $$;
