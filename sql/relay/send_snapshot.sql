-- send_snapshot(route, queue, target) -> how many tables a feed will send again, each as a truncate and then its rows.
-- With a null queue they go to every consumer, and with a null target all of them go.
CREATE OR REPLACE FUNCTION pgwarren.send_snapshot(route_name text, queue text, target regclass DEFAULT NULL) RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  tables bigint;
BEGIN
  INSERT INTO pgwarren.feed_record (route, op, schema_name, table_name, queue)
  SELECT DISTINCT route, 'X'::"char", schema_name, table_name, queue FROM pgwarren.feed JOIN pgwarren.feed_table USING (route)
  WHERE name = route_name AND schema_name IS NOT NULL AND (target IS NULL OR rel = target) ORDER BY 3, 4;
  GET DIAGNOSTICS tables = ROW_COUNT;
  IF tables = 0 THEN
    RAISE undefined_object USING HINT = 'See pgwarren.route_status for the names.',
      MESSAGE = format('no route "%s" has %s among its tables', route_name, coalesce(target::text, 'anything'));
  END IF;
  PERFORM pgwarren.route_ring();
  RETURN tables;
END $$;

CREATE OR REPLACE FUNCTION pgwarren.resend_table(route_name text, target regclass) RETURNS void LANGUAGE sql AS $$
  SELECT pgwarren.send_snapshot(route_name, NULL, coalesce(target, 0))
$$;

-- snapshot_pending(route, queue) -> whether some of what send_snapshot asked for has yet to reach the broker.
CREATE OR REPLACE FUNCTION pgwarren.snapshot_pending(route_name text, queue text) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT EXISTS (SELECT FROM pgwarren.feed f WHERE name = route_name AND (
    EXISTS (SELECT FROM pgwarren.feed_snapshot s WHERE s.route = f.route AND s.queue = $2)
    OR EXISTS (SELECT FROM pgwarren.feed_record c WHERE c.route = f.route AND c.queue = $2)
    OR EXISTS (SELECT FROM pgwarren.event e WHERE e.route = f.route AND origin[6] = $2)))
$$;
