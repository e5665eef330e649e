-- A log record holds one or more changes of one statement. old and new are JSON: a row literal, or arrays of
-- them in step with each other. columns is a JSON array of their fields' names. Where columns
-- is null, the record is from release 0.1.0: one change, as JSON objects of name to text form.
--
-- Drawing from a sequence changes the writer's lastval(). The WAL insert position orders a table's
-- changes against its truncations as well, and is past every number that the sequence gave.
DO $$
DECLARE
  log text;
BEGIN
  FOR segment IN 0..3 LOOP
    log := 'pgwarren.log_' || segment;
    EXECUTE format(
      'ALTER TABLE %1$s ALTER seq DROP DEFAULT, ALTER seq DROP NOT NULL,
         ADD lsn pg_lsn, ADD changes int NOT NULL DEFAULT 1, ADD columns text;
       ALTER TABLE %1$s ALTER lsn SET DEFAULT pg_current_wal_insert_lsn();
       -- Only records that were deleted, and not truncated, call for a vacuum.
       ALTER TABLE %1$s SET (
         autovacuum_enabled = true, autovacuum_vacuum_threshold = 1000, autovacuum_vacuum_scale_factor = 0,
         autovacuum_vacuum_insert_threshold = -1, autovacuum_analyze_threshold = 2000000000,
         toast.autovacuum_enabled = true, toast.autovacuum_vacuum_threshold = 1000,
         toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_insert_threshold = -1)', log);
    -- The default compression would cost a writer more than all the rest, and with lz4 a dump would
    -- not restore on every server.
    EXECUTE format('ALTER TABLE %s ALTER old SET STORAGE EXTERNAL, ALTER new SET STORAGE EXTERNAL', log);
  END LOOP;
END $$;
DO $$
BEGIN
  EXECUTE 'CREATE OR REPLACE VIEW pgwarren.log AS ' || (
    SELECT string_agg(format(
      'SELECT %1$s AS segment, ctid AS place, txid, coalesce(seq, (lsn - ''0/0'')::bigint) AS seq, logged_at,
         rel, old, new, changes, columns FROM pgwarren.log_%1$s', segment), ' UNION ALL ')
    FROM generate_series(0, 3) segment);
END $$;
ALTER TABLE pgwarren.log_event ALTER seq SET DEFAULT (pg_current_wal_insert_lsn() - '0/0')::bigint;
DROP SEQUENCE pgwarren.log_order;

ALTER TABLE pgwarren.installation
  ADD catalog_origin text,  -- what pgwarren.catalog_origin() gave at the newest batch
  ADD deleted_to pg_snapshot NOT NULL DEFAULT '3:3:';  -- how far clean_log has deleted row by row

-- Rises with each statement of a row or two, and falls with each row of a larger one: see note_traffic.
ALTER TABLE pgwarren.watched ADD traffic int NOT NULL DEFAULT 0;

-- When a vacuum shortens a file, its lock cancels any pg_dump on a physical standby.
DO $$
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY '{installation, pattern, exclusion, excluded_column, log_0, log_1, log_2, log_3, log_event,
      batch, era, definition, watched, canary, replica, request}'::text[] LOOP
    EXECUTE format('ALTER TABLE pgwarren.%I SET (vacuum_truncate = false, toast.vacuum_truncate = false)', name);
  END LOOP;
END $$;

-- The triggers of release 0.1.0 go on working, with hstore, until each table can be locked and given
-- new ones. drop_old_capture then removes this.
DO $$
BEGIN
  IF to_regproc('pgwarren.capture_row') IS NOT NULL THEN
    ALTER FUNCTION pgwarren.capture_row RENAME TO capture_row_with_hstore;
  END IF;
END $$;
