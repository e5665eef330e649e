-- The event trigger that gives a new table the triggers of each feed that wants it, before its first
-- row. It never fails the DDL: the relay also looks for new tables, and then sends the rows they have.
CREATE OR REPLACE FUNCTION pgwarren.feed_new_table() RETURNS event_trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM pgwarren.feed_watch(f.route, c.objid) FROM pgwarren.feed f,
    (SELECT DISTINCT objid FROM pg_event_trigger_ddl_commands() WHERE object_type = 'table' AND schema_name NOT IN ('pg_temp', 'pgwarren')) c;
EXCEPTION WHEN OTHERS THEN
  NULL;
END $$;
