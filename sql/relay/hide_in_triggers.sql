-- Brings every route's trigger into line with the exclusions, whether or not a relay serves it.
--
-- Raises: lock_not_available
CREATE OR REPLACE FUNCTION pgwarren.hide_in_triggers() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM pgwarren.watch_table(r.id, t.tgrelid, built[1], built[2], true)
  FROM pgwarren.route r
    JOIN pg_proc p ON p.pronamespace = 'pgwarren'::regnamespace AND p.proname = 'route_' || r.id
    JOIN pg_trigger t ON t.tgfoid = p.oid AND t.tgparentid = 0,
    regexp_match(p.prosrc, '/[*] (.*?) [*]/ [^,]*, ''([a-z]+)''') built;
  PERFORM pgwarren.feed_watch(f.route, w.rel) FROM pgwarren.feed f, pgwarren.feed_work(f.route) w
  WHERE EXISTS (SELECT FROM pgwarren.route_exclusion WHERE NOT purged) AND w.problem IS NULL;
END $$;
