-- capture_statement(): the AFTER STATEMENT trigger, with the transition tables old_table and new_table.
-- It logs the rows of a statement that capture_begin has listed, and closes its mark. Its arguments
-- name the excluded columns. The first half serves the commonest statement, which changes one row, in
-- as few expressions as possible: see capture_row.
-- Writes: the current log segment or log_event, inside the writer's transaction.
CREATE OR REPLACE FUNCTION pgwarren.capture_statement() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER
SET search_path = pg_catalog, pg_temp
SET TimeZone = 'UTC'
SET DateStyle = 'ISO, MDY'
SET IntervalStyle = 'postgres'
SET extra_float_digits = 3
SET bytea_output = 'hex'
SET lc_monetary = 'C'
SET quote_all_identifiers = off
-- A plan that was made for a large statement is kept for the small ones.
SET jit = off
AS $$
DECLARE
  -- Null unless the table is as simple as can be. Settled when it is planned: see table_of.
  names text := CASE
    WHEN TG_RELID = pgwarren.table_of(CASE WHEN false THEN NEW END) AND TG_NARGS = 0
      AND TG_NAME LIKE E'%\\_' || pgwarren.table_of(CASE WHEN false THEN NEW END)::text
      AND pg_partition_root(pgwarren.table_of(CASE WHEN false THEN NEW END)) IS NULL
    THEN pgwarren.layout_number(pgwarren.column_names(CASE WHEN false THEN NEW END)) END;
  entry constant text := ' ' || TG_RELID::text || ' ';
  listed text := current_setting('pgwarren.statements', true);
  segment bigint := pg_sequence_last_value('pgwarren.log_segment');
  old_row text;
  new_row text;
  several boolean;
  old_cursor refcursor;
  new_cursor refcursor;
  literal text;
  unreadable record;
  key text;
BEGIN
  IF (strpos(listed, entry) > 0) IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  listed := set_config('pgwarren.statements', overlay(listed PLACING '' FROM strpos(listed, entry) FOR length(entry)), true);

  BEGIN
    IF TG_OP = 'INSERT' THEN
      SELECT to_json(textin(record_out(r.*))), EXISTS (SELECT FROM new_table OFFSET 1)
      INTO new_row, several FROM new_table r LIMIT 1;
    ELSIF TG_OP = 'UPDATE' THEN
      SELECT to_json(textin(record_out(o.*))), to_json(textin(record_out(r.*))),
        EXISTS (SELECT FROM new_table OFFSET 1)
      INTO old_row, new_row, several FROM old_table o, new_table r LIMIT 1;
    ELSE
      SELECT to_json(textin(record_out(r.*))), EXISTS (SELECT FROM old_table OFFSET 1)
      INTO old_row, several FROM old_table r LIMIT 1;
    END IF;
  EXCEPTION WHEN OTHERS THEN
    several := true;
  END;

  IF NOT several AND names IS NOT NULL AND segment >= 0 AND old_row IS DISTINCT FROM new_row
      AND greatest(octet_length(old_row), octet_length(new_row)) <= 500000000 THEN
    IF segment = 0 THEN
      INSERT INTO pgwarren.log_0 (rel, columns, old, new, opens) VALUES (TG_RELID, names, old_row, new_row, -1);
    ELSIF segment = 1 THEN
      INSERT INTO pgwarren.log_1 (rel, columns, old, new, opens) VALUES (TG_RELID, names, old_row, new_row, -1);
    ELSIF segment = 2 THEN
      INSERT INTO pgwarren.log_2 (rel, columns, old, new, opens) VALUES (TG_RELID, names, old_row, new_row, -1);
    ELSE
      INSERT INTO pgwarren.log_3 (rel, columns, old, new, opens) VALUES (TG_RELID, names, old_row, new_row, -1);
    END IF;

  -- A trigger that came along in a dump, or a partition, whose row trigger has fired whatever is listed.
  ELSIF TG_NAME NOT LIKE E'%\\_' || TG_RELID::text OR pg_partition_root(TG_RELID) IS NOT NULL THEN
    RETURN NULL;
  ELSIF segment = -1 THEN
    PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
  ELSIF several IS NULL OR NOT several AND old_row = new_row THEN
    PERFORM pgwarren.append_record(segment, TG_RELID, 0, NULL, NULL, NULL, -1);
    RETURN NULL;
  ELSE
    old_row := NULL;
    new_row := NULL;
    names := coalesce(names, pgwarren.column_names(NEW));
    -- Unnamed cursors would use up the names that the application's own are given.
    old_cursor := CASE WHEN TG_OP <> 'INSERT' THEN 'pgwarren old rows' END;
    new_cursor := CASE WHEN TG_OP <> 'DELETE' THEN 'pgwarren new rows' END;
    IF TG_NARGS > 0 THEN
      SELECT v.names, v.literal INTO names, literal FROM pgwarren.visible_columns(TG_RELID, TG_ARGV, names) v;
    END IF;
    IF old_cursor IS NOT NULL AND literal IS NULL THEN
      OPEN old_cursor NO SCROLL FOR SELECT textin(record_out(r.*)) FROM old_table r;
    ELSIF old_cursor IS NOT NULL THEN
      OPEN old_cursor NO SCROLL FOR EXECUTE format('SELECT %s FROM old_table r', literal);
    END IF;
    IF new_cursor IS NOT NULL AND literal IS NULL THEN
      OPEN new_cursor NO SCROLL FOR SELECT textin(record_out(r.*)) FROM new_table r;
    ELSIF new_cursor IS NOT NULL THEN
      OPEN new_cursor NO SCROLL FOR EXECUTE format('SELECT %s FROM new_table r', literal);
    END IF;
    unreadable := pgwarren.log_rows(TG_RELID, segment, names, old_cursor, new_cursor);
    PERFORM pgwarren.append_record(segment, TG_RELID, 0, NULL, NULL, NULL, -1);
    IF unreadable.reason IS NOT NULL THEN
      -- As note_unreadable, which cannot see the transition tables.
      BEGIN
        EXECUTE format('SELECT %s FROM (SELECT * FROM %s OFFSET %s LIMIT 1) r', pgwarren.key_expression(TG_RELID),
          CASE TG_OP WHEN 'DELETE' THEN 'old_table' ELSE 'new_table' END, unreadable.rows_before) INTO key;
      EXCEPTION WHEN OTHERS THEN
        key := NULL;
      END;
      INSERT INTO pgwarren.log_event (kind, rel, payload)
      VALUES ('unreadable', TG_RELID, json_build_object('key', key, 'reason', unreadable.reason));
    END IF;
  END IF;
  IF pg_sequence_last_value('pgwarren.doorbell') = 1 THEN
    PERFORM pgwarren.ring();
  END IF;
  RETURN NULL;
END $$;
