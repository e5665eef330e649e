-- capture_row(): the row trigger. Its arguments name the excluded columns.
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
AS $$
DECLARE
  segment bigint;
  old_image text;
  new_image text;
BEGIN
  -- A trigger that came along in a dump is named for another table's id, and does nothing.
  IF TG_NAME <> 'pgwarren_capture_' || TG_RELID::text THEN
    RETURN NULL;
  END IF;
  -- This also locks the sequence until commit, which is how a fence finds the writers in flight.
  segment := pg_sequence_last_value('pgwarren.log_segment');
  IF segment = -1 THEN
    PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
    RETURN NULL;
  END IF;

  -- Nothing is written in this block, so it takes no subtransaction id.
  BEGIN
    IF TG_NARGS = 0 THEN
      IF TG_OP <> 'INSERT' THEN
        old_image := OPERATOR(pgwarren.#) (OPERATOR(pgwarren.@) OLD);
      END IF;
      IF TG_OP <> 'DELETE' THEN
        new_image := OPERATOR(pgwarren.#) (OPERATOR(pgwarren.@) NEW);
      END IF;
    ELSE
      IF TG_OP <> 'INSERT' THEN
        old_image := OPERATOR(pgwarren.#) ((OPERATOR(pgwarren.@) OLD)
          OPERATOR(pgwarren.-) pgwarren.hidden_columns(TG_RELID, TG_ARGV));
      END IF;
      IF TG_OP <> 'DELETE' THEN
        new_image := OPERATOR(pgwarren.#) ((OPERATOR(pgwarren.@) NEW)
          OPERATOR(pgwarren.-) pgwarren.hidden_columns(TG_RELID, TG_ARGV));
      END IF;
    END IF;
    -- Both images must fit in one log row.
    IF greatest(octet_length(old_image), octet_length(new_image)) > 500000000 THEN
      RAISE program_limit_exceeded USING MESSAGE = 'the row is larger than 500 MB as text';
    END IF;
  EXCEPTION WHEN OTHERS THEN
    IF TG_OP = 'DELETE' THEN
      PERFORM pgwarren.note_unreadable(TG_RELID, OLD, SQLERRM);
    ELSE
      PERFORM pgwarren.note_unreadable(TG_RELID, NEW, SQLERRM);
    END IF;
    RETURN NULL;
  END;

  IF old_image = new_image THEN
    RETURN NULL;
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, old, new) VALUES (TG_RELID, old_image, new_image);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, old, new) VALUES (TG_RELID, old_image, new_image);
  ELSIF segment = 3 THEN
    INSERT INTO pgwarren.log_3 (rel, old, new) VALUES (TG_RELID, old_image, new_image);
  ELSE
    INSERT INTO pgwarren.log_0 (rel, old, new) VALUES (TG_RELID, old_image, new_image);
  END IF;
  IF pg_sequence_last_value('pgwarren.doorbell') = 1 THEN
    PERFORM pgwarren.ring();
  END IF;
  RETURN NULL;
END $$;
