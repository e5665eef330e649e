-- Makes events of the next blocks of a table whose rows are to be sent, unless many events wait.
--
-- It must follow feed_events in one REPEATABLE READ transaction. Every change that these rows show is
-- then in an earlier event, and every other change in a later one. A row that moves to another block
-- has an event for that. Only a rewrite moves rows without one, and has the table start again.
--
-- Result: whether it has done anything
-- Writes: feed_table, event, dead_letter
CREATE OR REPLACE FUNCTION pgwarren.feed_snapshot(route_id int) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off AS $$
DECLARE
  blocks CONSTANT int := 32;
  feed pgwarren.feed;
  next pgwarren.feed_table;
  image text;
BEGIN
  SELECT t.* INTO next FROM pgwarren.feed_table t
  WHERE route = route_id AND next_block IS NOT NULL AND has_table_privilege(rel, 'SELECT') AND NOT row_security_active(rel)
  ORDER BY next_block DESC, rel LIMIT 1;
  IF NOT FOUND OR EXISTS (SELECT FROM pgwarren.event WHERE route = route_id OFFSET 10000) THEN
    RETURN false;
  END IF;
  SELECT * INTO STRICT feed FROM pgwarren.feed WHERE route = route_id;
  image := pgwarren.feed_reader(next.rel);
  IF next.filenode IS DISTINCT FROM pg_relation_filenode(next.rel) THEN
    next.next_block := 0;
    next.end_block := pg_relation_size(next.rel) / current_setting('block_size')::int;
  END IF;
  IF image IS NOT NULL AND next.end_block > 0 THEN
    BEGIN
      EXECUTE format($query$
        INSERT INTO pgwarren.event (route, payload, origin)
        SELECT ($1).route, pgwarren.feed_body(($1).body, ($1).name, $2, $3, 'snapshot', NULL, %s, NULL, now()), ARRAY[$2, $3, 'snapshot', NULL]
        FROM ONLY %s r WHERE r.ctid = ANY (ARRAY(
          SELECT format('(%%s,%%s)', block, item)::tid
          FROM generate_series($4, $5) block, generate_series(1, current_setting('block_size')::int / 28) item))
        $query$, image, next.rel)
      USING feed, next.schema_name, next.table_name, next.next_block, least(next.next_block + blocks, next.end_block) - 1;
    EXCEPTION WHEN data_exception OR program_limit_exceeded OR raise_exception THEN
      INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload, origin)
      VALUES (feed.name, 'unreadable_row', format('SNAPSHOT of %s blocks from %s: %s', blocks, next.next_block, SQLERRM), 0, now(), '',
        ARRAY[next.schema_name, next.table_name, 'snapshot', NULL]);
    END;
  END IF;
  UPDATE pgwarren.feed_table SET end_block = next.end_block, filenode = pg_relation_filenode(rel),
    next_block = CASE WHEN image IS NOT NULL AND next.next_block + blocks < next.end_block THEN next.next_block + blocks END
  WHERE route = route_id AND rel = next.rel;
  PERFORM pgwarren.wake_relays();
  RETURN true;
END $$;
