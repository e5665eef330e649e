-- Stores the rows that a statement's cursors give, about 256 kB to a record, and closes them. Only the
-- trigger functions that feed_handler writes call it. A row that cannot be put as JSON ends it.
--
-- Arguments: route_id, target, its names and the operation, as in feed_change
--            olds, news  the rows as JSON, in step with each other; either may be null
-- Result:    why it ended early, or null
-- Writes:    feed_change
CREATE OR REPLACE FUNCTION pgwarren.feed_store(
  route_id int, target oid, schema_name text, table_name text, operation "char", olds refcursor, news refcursor)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  leading_cursor refcursor := coalesce(news, olds);
  image text;
  other text;
  images text[];
  others text[];
  room bigint := 0;  -- null at the end
  problem text;
BEGIN
  WHILE room IS NOT NULL LOOP
    images := '{}';
    others := '{}';
    room := 256 * 1024;
    -- Nothing is written inside this block, so it uses up no transaction id.
    BEGIN
      WHILE room > 0 LOOP
        FETCH leading_cursor INTO image;
        room := room - octet_length(image);
        EXIT WHEN room IS NULL;
        IF operation = 'U' THEN
          FETCH olds INTO other;
          room := room - octet_length(other);
          others := others || other;
        END IF;
        images := images || image;
      END LOOP;
      IF room < -500000000 THEN
        images := images[:cardinality(images) - 1];
        RAISE program_limit_exceeded USING MESSAGE = 'the row is larger than 500 MB as JSON';
      END IF;
    EXCEPTION WHEN OTHERS THEN
      problem := SQLERRM;
      others := others[:cardinality(images)];
      room := NULL;
    END;
    IF cardinality(images) > 0 THEN
      INSERT INTO pgwarren.feed_change (route, rel, depth, op, schema_name, table_name, old_rows, new_rows)
      VALUES (route_id, target, pg_trigger_depth(), operation, schema_name, table_name,
        CASE operation WHEN 'D' THEN images WHEN 'U' THEN others END, CASE WHEN operation <> 'D' THEN images END);
    END IF;
  END LOOP;
  CLOSE leading_cursor;
  IF operation = 'U' THEN
    CLOSE olds;
  END IF;
  RETURN problem;
END $$;
