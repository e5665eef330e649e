-- extend_exclusions(rel): after ALTER TABLE, hides the columns that have come under exclude-columns
-- by a new name or a new parent. It runs under the migration's locks, so it descends only into the
-- tables that lack an exclusion.
-- Writes: excluded_column, log_event.
CREATE OR REPLACE FUNCTION pgwarren.extend_exclusions(rel oid) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  hidden text[] := pgwarren.trigger_arguments(rel);
BEGIN
  PERFORM pgwarren.exclude_columns(rel);
  IF hidden <> pgwarren.trigger_arguments(rel) AND pgwarren.trigger_mark(rel) IS NOT NULL THEN
    PERFORM pgwarren.capture_table(rel);
  END IF;
  PERFORM pgwarren.extend_exclusions(child)
  FROM (
    SELECT DISTINCT i.inhrelid
    FROM pgwarren.excluded_column x
      JOIN pg_attribute a ON (a.attrelid, a.attnum) = (x.rel, x.attnum) AND NOT a.attisdropped
      JOIN pg_inherits i ON i.inhparent = x.rel
      JOIN pg_attribute own ON own.attrelid = i.inhrelid AND own.attname = a.attname
    WHERE x.rel = extend_exclusions.rel
      AND NOT EXISTS (SELECT FROM pgwarren.excluded_column y WHERE (y.rel, y.attnum) = (own.attrelid, own.attnum))
  ) lacking (child);
END $$;
