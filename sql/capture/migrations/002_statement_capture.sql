-- Drawing from a sequence changes the writer's lastval(). The WAL insert position orders a table's
-- changes against its truncations as well, and is past every number that the sequence gave.
DO $$
DECLARE
  log text;
BEGIN
  FOREACH log IN ARRAY '{log_0,log_1,log_2,log_3,log_event}'::text[] LOOP
    EXECUTE format(
      'ALTER TABLE pgwarren.%s ALTER seq SET DEFAULT (pg_current_wal_insert_lsn() - ''0/0'')::bigint', log);
  END LOOP;
END $$;
DROP SEQUENCE pgwarren.log_order;
