-- capture_row(): the row trigger. Its arguments name the excluded columns.
-- Each expression that runs costs a one-row transaction about a microsecond, and so does each pinned setting.
-- So there are few, and most settings are pinned only where they could change the row's text.
-- Writes: the current log segment, inside the writer's transaction.
CREATE OR REPLACE FUNCTION pgwarren.capture_row() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' AS $$
DECLARE
  -- Settled when it is planned, unless the snapshot is older than the table: see table_of. A trigger
  -- that came along in a dump is named for another table's id, and does nothing.
  names text := CASE
    WHEN TG_RELID = pgwarren.table_of(CASE WHEN false THEN NEW END)
      AND TG_NAME = ('pgwarren_capture_' || pgwarren.table_of(CASE WHEN false THEN NEW END)::text)::name
    THEN pgwarren.layout_number(pgwarren.column_names(CASE WHEN false THEN NEW END))
    WHEN pgwarren.table_of(CASE WHEN false THEN NEW END) IS NULL AND TG_NAME = 'pgwarren_capture_' || TG_RELID::text
    THEN pgwarren.column_names(NEW) END;
  segment bigint;
  visible text[];
  literals text[];
  old_row text;
  new_row text;
  reason text;
BEGIN
  -- Nothing is written in this block, so it takes no subtransaction id. Unlike a cast to text,
  -- record_out cannot be replaced by a function of the table's owner.
  BEGIN
    IF TG_RELID = pgwarren.table_of(CASE WHEN false THEN NEW END) AND TG_NARGS = 0
        AND pgwarren.needs_no_pinning(pgwarren.output_functions(pgwarren.column_types(CASE WHEN false THEN NEW END))) THEN
      old_row := textin(record_out(OLD));
      new_row := textin(record_out(NEW));
    ELSE
      IF TG_NARGS > 0 AND names IS NOT NULL THEN
        names := CASE WHEN TG_RELID = pgwarren.table_of(CASE WHEN false THEN NEW END)
          THEN pgwarren.column_names(CASE WHEN false THEN NEW END)::jsonb ELSE pgwarren.column_names(NEW)::jsonb END
          - pgwarren.hidden_columns(TG_RELID, TG_ARGV);
        visible := ARRAY(SELECT json_array_elements_text(names::json));
      END IF;
      literals := pgwarren.row_literals(OLD, NEW, visible);
      old_row := literals[1];
      new_row := literals[2];
    END IF;
  EXCEPTION WHEN OTHERS THEN
    reason := SQLERRM;
    old_row := NULL;
    new_row := NULL;
  END;

  -- This also locks the sequence until commit, which is how a fence finds the writers in flight.
  segment := CASE WHEN names IS NOT NULL AND old_row IS DISTINCT FROM new_row
    AND greatest(octet_length(old_row), octet_length(new_row)) <= 1000000 THEN pg_sequence_last_value('pgwarren.log_segment') END;
  IF segment = 0 THEN
    INSERT INTO pgwarren.log_0 (rel, columns, old, new) VALUES (TG_RELID, names, old_row, new_row);
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, columns, old, new) VALUES (TG_RELID, names, old_row, new_row);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, columns, old, new) VALUES (TG_RELID, names, old_row, new_row);
  ELSIF segment = 3 THEN
    INSERT INTO pgwarren.log_3 (rel, columns, old, new) VALUES (TG_RELID, names, old_row, new_row);
  ELSIF names IS NULL THEN
    RETURN NULL;
  ELSE
    segment := coalesce(segment, pg_sequence_last_value('pgwarren.log_segment'));
    IF segment = -1 THEN
      PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
      RETURN NULL;
    ELSIF old_row = new_row THEN
      RETURN NULL;
    END IF;
    -- A reader turns a bare literal into JSON. With a large one that could fail, so it is done here.
    BEGIN
      old_row := to_json(old_row);
      new_row := to_json(new_row);
      -- Both images must fit in one log row.
      IF greatest(octet_length(old_row), octet_length(new_row)) > 500000000 THEN
        reason := 'the row is larger than 500 MB as text';
      END IF;
    EXCEPTION WHEN OTHERS THEN
      reason := SQLERRM;
    END;
    IF reason IS NULL THEN
      PERFORM pgwarren.append_record(segment, TG_RELID, 1, names, old_row, new_row, NULL);
    ELSE
      PERFORM pgwarren.note_unreadable(TG_RELID, coalesce(NEW, OLD), reason);
    END IF;
  END IF;
  IF pg_sequence_last_value('pgwarren.doorbell') = 1 THEN
    PERFORM pgwarren.ring();
  END IF;
  RETURN NULL;
END $$;
