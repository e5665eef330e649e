-- feed_events(route, record, schema, table, one) -> the ids of the events that it makes of a record, or of one of its changes.
-- The relay does this itself, and faster. This is for what it cannot read, and for when no relay runs.
-- In a body that holds rows, a space follows each name: see without_columns.
-- Writes: event.
CREATE OR REPLACE FUNCTION pgwarren.feed_events(route_id int, record_id bigint, named_schema text, named_table text, one int DEFAULT NULL)
RETURNS SETOF bigint LANGUAGE sql AS $$
  INSERT INTO pgwarren.event (route, created_at, payload, origin)
  SELECT route_id, created_at, CASE body
      WHEN 'row' THEN coalesce(m.new_row, m.old_row, '{}')
      WHEN 'change' THEN format('{"table": %s, "operation": "%s", "new_record": %s, "old_record": %s}',
        to_json(named_table), upper(m.op), coalesce(m.new_row, 'null'), coalesce(m.old_row, 'null'))
      ELSE format('{"before": %s, "after": %s, "source": {"version": "pgwarren", "connector": "postgresql", "name": %s, "ts_ms": %s,'
        ' "snapshot": "false", "db": %s, "schema": %s, "table": %s, "txId": %s, "lsn": null, "xmin": null}, "op": "%s", "ts_ms": %s, "transaction": null}',
        coalesce(m.old_row, 'null'), coalesce(m.new_row, 'null'), to_json(f.name), floor(date_part('epoch', created_at) * 1000)::bigint,
        to_json(current_database()), to_json(named_schema), to_json(named_table), xid,
        translate(left(m.op, 1), 'i', 'c'), floor(date_part('epoch', now()) * 1000)::bigint) END,
    ARRAY[named_schema, named_table, m.op, xid::text, m.key]
  FROM pgwarren.feed f JOIN pgwarren.feed_record c USING (route)
    LEFT JOIN LATERAL unnest(old_rows, new_rows) WITH ORDINALITY i (old_row, new_row, place) ON true,
    LATERAL (SELECT pgwarren.row_key(rel, i.old_row), pgwarren.row_key(rel, i.new_row) OFFSET 0) k (old_key, new_key),
    LATERAL (VALUES
      ('delete', i.old_row, NULL, old_key, c.op = 'D' OR c.op = 'U' AND old_key <> new_key),
      ('insert', NULL, i.new_row, new_key, c.op = 'I' OR c.op = 'U' AND old_key <> new_key),
      ('update', i.old_row, i.new_row, new_key, c.op = 'U' AND (old_key <> new_key) IS NOT TRUE),
      ('truncate', NULL, NULL, NULL, c.op = 'T' AND (schema_name, table_name) = (named_schema, named_table))) m (op, old_row, new_row, key, applies)
  WHERE route = route_id AND id = record_id AND (one IS NULL OR place = one) AND applies AND m.op = ANY (operations)
  ORDER BY m.op <> 'delete', place RETURNING id
$$;
