-- Cuts newly excluded columns out of what table routes have stored. Call it once every trigger leaves
-- them out: replacing a trigger waits for the table's writers, so nothing more of the kind can commit.
--
-- Writes: event, dead_letter, route_exclusion
CREATE OR REPLACE FUNCTION pgwarren.purge_excluded() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  stored record;
BEGIN
  UPDATE pgwarren.route_exclusion SET purged = true WHERE NOT purged;
  IF NOT FOUND THEN
    RETURN;
  END IF;
  FOR stored IN
    SELECT r.id, r.name, array_agg(to_json(substr(mark, 2))::text) AS columns
    FROM pgwarren.route r
      JOIN pg_namespace n ON r.kind = 'table' AND n.nspname = (parse_ident(CASE r.kind WHEN 'table' THEN r.source END))[1]
      JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = (parse_ident(CASE r.kind WHEN 'table' THEN r.source END))[2],
      unnest(pgwarren.hidden_in(c.oid)) mark
    WHERE starts_with(mark, '=') GROUP BY r.id
  LOOP
    UPDATE pgwarren.event SET payload = pgwarren.without_columns(payload, stored.columns)
    WHERE route = stored.id;
    -- An error may quote the payload, and an unreadable row's fields have no names.
    UPDATE pgwarren.dead_letter SET error = 'removed, since it may have quoted an excluded column',
      payload = CASE reason WHEN 'unreadable_row' THEN '' ELSE pgwarren.without_columns(payload, stored.columns) END
    WHERE route = stored.name
      AND (reason = 'unreadable_row' OR payload <> pgwarren.without_columns(payload, stored.columns));
  END LOOP;
  FOR stored IN
    SELECT f.route, f.name, t.schema_name, t.table_name, array_agg(DISTINCT substr(hidden, 2)) AS columns
    FROM pgwarren.feed f JOIN pgwarren.feed_table t USING (route), unnest(pgwarren.feed_hidden(t.rel)) hidden
    WHERE starts_with(hidden, '=') GROUP BY 1, 2, 3, 4
  LOOP
    UPDATE pgwarren.feed_change SET
      old_rows = (SELECT array_agg(pgwarren.feed_visible(image, stored.columns) ORDER BY n) FROM unnest(old_rows) WITH ORDINALITY i (image, n)),
      new_rows = (SELECT array_agg(pgwarren.feed_visible(image, stored.columns) ORDER BY n) FROM unnest(new_rows) WITH ORDINALITY i (image, n))
    WHERE (route, schema_name, table_name) = (stored.route, stored.schema_name, stored.table_name);
    UPDATE pgwarren.event SET payload = pgwarren.feed_visible(payload, stored.columns)
    WHERE route = stored.route AND origin[:2] = ARRAY[stored.schema_name, stored.table_name];
    UPDATE pgwarren.dead_letter SET error = 'removed, since it may have quoted an excluded column',
      payload = pgwarren.feed_visible(payload, stored.columns)
    WHERE route = stored.name AND origin[:2] = ARRAY[stored.schema_name, stored.table_name];
  END LOOP;
END $$;
