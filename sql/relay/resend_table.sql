-- Has a route that has tables send a truncate message for one of them, and then all of its rows.
CREATE OR REPLACE FUNCTION pgwarren.resend_table(route_name text, target regclass) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM pgwarren.feed_again(t.route, t.schema_name, t.table_name)
  FROM pgwarren.feed f JOIN pgwarren.feed_table t USING (route) WHERE f.name = route_name AND t.rel = target;
  IF NOT FOUND THEN
    RAISE undefined_object USING
      MESSAGE = format('no route "%s" has %s among its tables', route_name, target),
      HINT = 'See pgwarren.route_status for the names.';
  END IF;
END $$;
