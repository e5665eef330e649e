-- log_rows(rel, segment, names, old, new) -> if a row cannot be turned into text: why, and how many came
-- before it. Logs what one or two cursors of rows as text give, and closes them. PostgreSQL fills the
-- two transition tables in step, so the cursors are too. It holds one record of about 256 kB at a time.
-- The change that would overfill a record gets one to itself, so that a change of any size can be read.
-- Writes: through the part's own append_record, which gives "segment" and "names" their meaning.
CREATE OR REPLACE FUNCTION pgwarren.log_rows(rel oid, segment bigint, names text, old_cursor refcursor,
  new_cursor refcursor, OUT reason text, OUT rows_before bigint) LANGUAGE plpgsql AS $$
DECLARE
  -- Replication takes a JSON array of literals, and no update that changes nothing. A feed takes every
  -- change, as JSON objects with chr(1) between them.
  replicating constant boolean := '{{part}}' = 'capture';
  first_cursor refcursor := coalesce(old_cursor, new_cursor);
  paired constant boolean := old_cursor IS NOT NULL AND new_cursor IS NOT NULL;
  first_row text;
  second_row text;
  firsts text[];
  seconds text[];
  first_json text;
  second_json text;
  room bigint;  -- bytes left in the record; below zero while a change waits for its own, and null at the end
BEGIN
  rows_before := 0;
  room := 0;
  WHILE room IS NOT NULL LOOP
    -- Nothing is written in this block, so it takes no subtransaction id.
    BEGIN
      IF room < 0 THEN
        room := 0;
        firsts := ARRAY[first_row];
        seconds := ARRAY[second_row];
      ELSE
        room := 256 * 1024;
        firsts := '{}';
        seconds := '{}';
        IF paired THEN
          LOOP
            FETCH first_cursor INTO first_row;
            FETCH new_cursor INTO second_row;
            IF first_row = second_row AND replicating THEN
              rows_before := rows_before + 1;
            ELSE
              room := room - octet_length(first_row) - octet_length(second_row);
              EXIT WHEN (room > 0) IS NOT TRUE;
              firsts := firsts || first_row;
              seconds := seconds || second_row;
            END IF;
          END LOOP;
        ELSE
          LOOP
            FETCH first_cursor INTO first_row;
            room := room - octet_length(first_row);
            EXIT WHEN (room > 0) IS NOT TRUE;
            firsts := firsts || first_row;
          END LOOP;
        END IF;
        room := room - 1;
      END IF;
      first_json := CASE WHEN replicating THEN array_to_json(firsts)::text ELSE array_to_string(firsts, chr(1)) END;
      second_json := CASE WHEN paired AND replicating THEN array_to_json(seconds)::text WHEN paired THEN array_to_string(seconds, chr(1)) END;
      -- Both images must fit in one log row.
      IF greatest(octet_length(first_json), octet_length(second_json)) > 500000000 THEN
        RAISE program_limit_exceeded USING MESSAGE = 'the row is larger than 500 MB as text';
      END IF;
    EXCEPTION WHEN OTHERS THEN
      reason := SQLERRM;
      rows_before := rows_before + CASE room WHEN 0 THEN 0 ELSE cardinality(firsts) END;
      EXIT;
    END;
    rows_before := rows_before + cardinality(firsts);
    IF cardinality(firsts) > 0 THEN
      PERFORM pgwarren.append_record(segment, rel, cardinality(firsts), names,
        CASE WHEN old_cursor IS NOT NULL THEN first_json END,
        CASE WHEN old_cursor IS NULL THEN first_json ELSE second_json END);
    END IF;
  END LOOP;
  CLOSE first_cursor;
  IF paired THEN
    CLOSE new_cursor;
  END IF;
END $$;
