-- capture_row(): the row trigger. Its arguments name the excluded columns.
-- Each expression costs a one-row transaction about half a microsecond, so there are few.
-- Writes: the current log segment, inside the writer's transaction.
CREATE OR REPLACE FUNCTION pgwarren.capture_row() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER
SET search_path = pg_catalog, pg_temp
SET TimeZone = 'UTC'
SET DateStyle = 'ISO, MDY'
SET IntervalStyle = 'postgres'
SET extra_float_digits = 3
SET bytea_output = 'hex'
SET lc_monetary = 'C'
SET quote_all_identifiers = off
AS $$
DECLARE
  -- Settled when it is planned, unless the snapshot is older than the table: see table_of. A trigger
  -- that came along in a dump is named for another table's id, and does nothing.
  names text := CASE
    WHEN TG_RELID = pgwarren.table_of(CASE WHEN false THEN NEW END)
      AND TG_NAME = ('pgwarren_capture_' || pgwarren.table_of(CASE WHEN false THEN NEW END)::text)::name
    THEN pgwarren.column_names(CASE WHEN false THEN NEW END)
    WHEN pgwarren.table_of(CASE WHEN false THEN NEW END) IS NULL AND TG_NAME = 'pgwarren_capture_' || TG_RELID::text
    THEN pgwarren.column_names(NEW) END;
  -- This also locks the sequence until commit, which is how a fence finds the writers in flight.
  segment bigint := pg_sequence_last_value('pgwarren.log_segment');
  literal text;
  old_rows text;
  new_rows text;
BEGIN
  -- Nothing is written in this block, so it takes no subtransaction id. Unlike a cast to text,
  -- record_out cannot be replaced by a function of the table's owner.
  BEGIN
    IF TG_NARGS = 0 THEN
      old_rows := to_json(textin(record_out(OLD)));
      new_rows := to_json(textin(record_out(NEW)));
    ELSE
      SELECT v.names, v.literal INTO names, literal FROM pgwarren.visible_columns(TG_RELID, TG_ARGV, names) v;
      EXECUTE format('SELECT CASE WHEN $3 <> ''INSERT'' THEN (SELECT to_json(%1$s) FROM (SELECT ($1).*) r) END,
        CASE WHEN $3 <> ''DELETE'' THEN (SELECT to_json(%1$s) FROM (SELECT ($2).*) r) END', literal)
      INTO old_rows, new_rows USING OLD, NEW, TG_OP;
    END IF;
  EXCEPTION WHEN OTHERS THEN
    literal := SQLERRM;
    old_rows := NULL;
    new_rows := NULL;
  END;

  IF (names IS NOT NULL AND segment >= 0 AND old_rows IS DISTINCT FROM new_rows
      AND greatest(octet_length(old_rows), octet_length(new_rows)) <= 500000000) IS NOT TRUE THEN
    IF names IS NOT NULL AND segment = -1 THEN
      PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
    ELSIF names IS NOT NULL AND (old_rows = new_rows) IS NOT TRUE THEN
      PERFORM pgwarren.note_unreadable(TG_RELID, coalesce(NEW, OLD),
        CASE WHEN coalesce(old_rows, new_rows) IS NULL THEN literal ELSE 'the row is larger than 500 MB as text' END);
    END IF;
    RETURN NULL;
  ELSIF segment = 0 THEN
    INSERT INTO pgwarren.log_0 (rel, columns, old, new) VALUES (TG_RELID, names, old_rows, new_rows);
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, columns, old, new) VALUES (TG_RELID, names, old_rows, new_rows);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, columns, old, new) VALUES (TG_RELID, names, old_rows, new_rows);
  ELSE
    INSERT INTO pgwarren.log_3 (rel, columns, old, new) VALUES (TG_RELID, names, old_rows, new_rows);
  END IF;
  IF pg_sequence_last_value('pgwarren.doorbell') = 1 THEN
    PERFORM pgwarren.ring();
  END IF;
  RETURN NULL;
END $$;
