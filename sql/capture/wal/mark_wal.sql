-- mark_wal(earlier, later): commits a marker, after which the WAL is flushed. Once the decoder meets it, it has
-- met every transaction that the later snapshot sees.
--   marker   its transaction
--   segment  of the log, to write to
--   stored   the position up to which the log is filled
--   logged   the transactions that have records between the snapshots already; null if they are many
-- Writes: wal_progress.
CREATE OR REPLACE FUNCTION pgwarren.mark_wal(earlier pg_snapshot, later pg_snapshot,
  OUT marker xid8, OUT segment bigint, OUT stored pg_lsn, OUT logged bigint[]) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
  INSERT INTO pgwarren.wal_progress SELECT lsn, committed_at, true FROM pgwarren.wal_progress ORDER BY lsn DESC LIMIT 1
  RETURNING lsn INTO stored;
  marker := pg_current_xact_id();
  segment := greatest(0, pg_sequence_last_value('pgwarren.log_segment'));
  logged := ARRAY(SELECT txid::text::bigint FROM pgwarren.records_between(earlier, later) LIMIT 20001);
  IF cardinality(logged) > 20000 THEN
    logged := NULL;
  END IF;
  PERFORM set_config('synchronous_commit', 'local', true);
END $$;
