-- The end of `pgwarren sql --tables`: captures the wanted tables as the publisher would, one a
-- transaction, and giving way whenever a table is locked. Run it outside a transaction block.
DO $$
DECLARE
  wanted oid;
BEGIN
  PERFORM pgwarren.exclude_columns();
  FOR wanted IN SELECT rel FROM pgwarren.wanted_relations() WHERE kind = 'r' LOOP
    WHILE pgwarren.trigger_mark(wanted) IS NULL LOOP
      BEGIN
        SET LOCAL lock_timeout = '150ms';
        PERFORM pgwarren.capture_table(wanted);
      EXCEPTION WHEN lock_not_available THEN
        PERFORM pg_sleep(1);
      END;
      COMMIT;
    END LOOP;
  END LOOP;
END $$;
