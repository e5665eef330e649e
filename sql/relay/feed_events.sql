-- Makes events of all the changes that a feed has stored, a transaction at a time.
--
-- Transactions go by their last record, which is the order in which they held each row's lock. Within
-- one, a statement's trigger fires after those of the statements that its row triggers ran, and is put
-- back before them. That is a guess, and rows can also trade keys. So wherever a key has changed more
-- than once, its last event is held against the table, and one more event settles any difference.
--
-- Arguments: route_id
--            settle  whether to do that; it needs REPEATABLE READ
-- Result:    how many records there were
-- Writes:    feed_change, feed_table, event
CREATE OR REPLACE FUNCTION pgwarren.feed_events(route_id int, settle boolean) RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off AS $$
DECLARE
  feed pgwarren.feed;
  records bigint;
  doubtful json;
  incomplete json;
BEGIN
  IF NOT EXISTS (SELECT FROM pgwarren.feed_change WHERE route = route_id) THEN
    RETURN 0;
  END IF;
  SELECT * INTO STRICT feed FROM pgwarren.feed WHERE route = route_id;
  WITH taken AS (DELETE FROM pgwarren.feed_change WHERE route = route_id RETURNING *),
  record AS (
    SELECT *, max(id) OVER (PARTITION BY xid) AS last,
      count(*) FILTER (WHERE coalesce(depth, 1) = 1) OVER (PARTITION BY xid ORDER BY id) - (coalesce(depth, 1) = 1)::int AS statement,
      -- Truncating a partitioned table fires its partitions' triggers too.
      op = 'X' AND rel IS NOT NULL AND bool_or(op = 'T') OVER (PARTITION BY xid, schema_name, table_name) AS covered
    FROM taken),
  relation AS MATERIALIZED (
    SELECT rel, hidden, CASE WHEN NOT coalesce(names && hidden, false) THEN names END AS key
    FROM (SELECT DISTINCT rel FROM taken) t, LATERAL (
      SELECT (SELECT array_agg(substr(mark, 2)) FROM unnest(pgwarren.feed_hidden(rel)) mark WHERE starts_with(mark, '=')),
        (SELECT array_agg(attname::text COLLATE "default") FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey[:indnkeyatts - 1])
         WHERE indrelid = rel AND indisprimary)) k (hidden, names)),
  change AS MATERIALIZED (
    SELECT r.last, r.statement, r.depth, r.id, r.xid, r.created_at, r.rel, r.schema_name, r.table_name, r.op, i.place,
      pgwarren.feed_visible(i.old_row, t.hidden) AS old_row, pgwarren.feed_visible(i.new_row, t.hidden) AS new_row,
      pgwarren.feed_key(i.old_row, t.key) AS old_key, pgwarren.feed_key(i.new_row, t.key) AS new_key
    FROM record r LEFT JOIN relation t USING (rel)
      LEFT JOIN LATERAL unnest(r.old_rows, r.new_rows) WITH ORDINALITY i (old_row, new_row, place) ON true
    WHERE NOT r.covered AND (r.op <> 'X' OR feed.snapshot OR r.rel IS NULL)),
  -- A row that gets another key is deleted and inserted.
  message AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY last, statement, depth NULLS LAST, id, m.op <> 'delete', place) AS number,
      xid, created_at, rel, schema_name, table_name, m.op, m.old_row, m.new_row, m.key
    FROM change c, LATERAL (VALUES
      ('delete', c.old_row, NULL, old_key, c.op = 'D' OR c.op = 'U' AND old_key <> new_key),
      ('insert', NULL, c.new_row, new_key, c.op = 'I' OR c.op = 'U' AND old_key <> new_key),
      ('update', c.old_row, c.new_row, new_key, c.op = 'U' AND (old_key <> new_key) IS NOT TRUE),
      ('truncate', NULL, NULL, NULL, c.op IN ('T', 'X'))) m (op, old_row, new_row, key, applies)
    WHERE applies),
  stored AS (
    INSERT INTO pgwarren.event (route, created_at, payload, origin)
    SELECT route_id, created_at, pgwarren.feed_body(feed.body, feed.name, schema_name, table_name, op, old_row, new_row, xid, created_at),
      ARRAY[schema_name, table_name, op, xid::text]
    FROM (SELECT * FROM message WHERE op = ANY (feed.operations) ORDER BY number OFFSET 0) m)
  SELECT (SELECT count(*) FROM taken),
    (SELECT json_agg(json_build_array(schema_name, table_name)) FROM change WHERE op = 'X'),
    (SELECT json_agg(t) FROM (
      SELECT rel::oid, schema_name, table_name, array_agg(key) AS keys, array_agg(digest) AS digests, array_agg(xid::text) AS xids
      FROM (
        SELECT m.*, hashtextextended(m.new_row, 0) AS digest FROM message m
        WHERE number IN (SELECT max(number) FROM message WHERE key IS NOT NULL GROUP BY rel, key HAVING count(*) > 1)) m
      GROUP BY 1, 2, 3) t)
  INTO records, incomplete, doubtful;

  UPDATE pgwarren.feed_table t SET next_block = 0, filenode = NULL
  FROM json_array_elements(incomplete) name WHERE t.route = route_id AND (t.schema_name, t.table_name) = (name ->> 0, name ->> 1);
  PERFORM pgwarren.feed_settle(feed, rel, schema_name, table_name, keys, digests, xids)
  FROM json_to_recordset(doubtful) d (rel oid, schema_name text, table_name text, keys text[], digests bigint[], xids xid8[])
  WHERE settle;
  PERFORM pgwarren.wake_relays();
  RETURN records;
END $$;
