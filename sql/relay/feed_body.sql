-- The payload of one change. In a body that holds rows, a space follows each name: see without_columns.
--
-- Arguments: op  insert, update, delete, truncate or snapshot
CREATE OR REPLACE FUNCTION pgwarren.feed_body(body text, route_name text, schema_name text, table_name text,
  op text, old_row text, new_row text, xid xid8, made timestamptz) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE body
    WHEN 'row' THEN coalesce(new_row, old_row, '{}')
    WHEN 'change' THEN format('{"table": %s, "operation": "%s", "new_record": %s, "old_record": %s}',
      to_json(table_name), upper(op), coalesce(new_row, 'null'), coalesce(old_row, 'null'))
    ELSE format('{"before": %s, "after": %s, "source": {"version": "pgwarren", "connector": "postgresql", "name": %s, "ts_ms": %s,'
      ' "snapshot": "%s", "db": %s, "schema": %s, "table": %s, "txId": %s, "lsn": null, "xmin": null}, "op": "%s", "ts_ms": %s, "transaction": null}',
      coalesce(old_row, 'null'), coalesce(new_row, 'null'), to_json(route_name), floor(date_part('epoch', made) * 1000)::bigint,
      (op = 'snapshot')::text, to_json(current_database()), to_json(schema_name), to_json(table_name), coalesce(xid::text, 'null'),
      CASE op WHEN 'insert' THEN 'c' WHEN 'snapshot' THEN 'r' ELSE left(op, 1) END, floor(date_part('epoch', now()) * 1000)::bigint) END
$$;
