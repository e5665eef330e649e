-- Cuts newly excluded columns out of what routes have stored. Call it once every trigger leaves them
-- out: replacing a trigger waits for the table's writers, so nothing more of the kind can commit.
--
-- Writes: feed_change, feed_doubt, event, dead_letter, route_exclusion
CREATE OR REPLACE FUNCTION pgwarren.purge_excluded() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  stored record;
BEGIN
  UPDATE pgwarren.route_exclusion SET purged = true WHERE NOT purged;
  IF NOT FOUND THEN
    RETURN;
  END IF;
  -- A table route's name is null, for all that it has stored.
  FOR stored IN
    SELECT r.id, r.name, t.named, array_agg(DISTINCT t.rel) AS rels, array_agg(DISTINCT to_json(substr(mark, 2))::text) AS columns
    FROM pgwarren.route r, LATERAL (
      SELECT rel::oid, ARRAY[schema_name, table_name] FROM pgwarren.feed_table WHERE route = r.id
      UNION ALL
      SELECT c.oid, NULL FROM parse_ident(CASE r.kind WHEN 'table' THEN r.source END) parts
        JOIN pg_namespace n ON nspname = parts[1] JOIN pg_class c ON relnamespace = n.oid AND relname = parts[2]) t (rel, named),
      unnest(pgwarren.hidden_in(t.rel)) mark
    WHERE starts_with(mark, ':') GROUP BY 1, 2, 3
  LOOP
    UPDATE pgwarren.feed_change SET
      old_rows = (SELECT array_agg(pgwarren.without_columns(image, stored.columns) ORDER BY n) FROM unnest(old_rows) WITH ORDINALITY i (image, n)),
      new_rows = (SELECT array_agg(pgwarren.without_columns(image, stored.columns) ORDER BY n) FROM unnest(new_rows) WITH ORDINALITY i (image, n))
    WHERE route = stored.id AND rel = ANY (stored.rels);
    UPDATE pgwarren.feed_doubt SET image = pgwarren.without_columns(image, stored.columns) WHERE route = stored.id AND rel = ANY (stored.rels);
    UPDATE pgwarren.event SET payload = pgwarren.without_columns(payload, stored.columns),
      origin[5] = CASE origin[5] WHEN pgwarren.without_columns(origin[5], stored.columns) THEN origin[5] END
    WHERE route = stored.id AND origin IS NOT NULL AND origin[:2] = stored.named AND origin[3] NOT IN ('schema', 'snapshot_end');
    UPDATE pgwarren.event SET payload = pgwarren.without_columns(payload, stored.columns) WHERE route = stored.id AND stored.named IS NULL;
    -- An error may quote the payload, and an unreadable row's fields have no names.
    UPDATE pgwarren.dead_letter SET error = 'removed, since it may have quoted an excluded column', origin = origin[:4],
      payload = CASE reason WHEN 'unreadable_row' THEN '' ELSE pgwarren.without_columns(payload, stored.columns) END
    WHERE route = stored.name AND (stored.named IS NULL OR origin[:2] = stored.named)
      AND (reason = 'unreadable_row' OR payload <> pgwarren.without_columns(payload, stored.columns));
  END LOOP;
END $$;
