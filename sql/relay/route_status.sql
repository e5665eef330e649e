-- One row a route: whether a relay serves it, what waits, and what was set aside.
CREATE OR REPLACE VIEW pgwarren.route_status AS
SELECT r.name, r.kind, r.source, r.destination,
  CASE WHEN r.retired_at IS NOT NULL THEN 'retired'
    WHEN pgwarren.route_served(r.id) THEN 'served' ELSE 'unserved' END AS state,
  (SELECT count(*) FROM pgwarren.event e WHERE e.route = r.id)
    + (SELECT coalesce(sum(coalesce(cardinality(coalesce(new_rows, old_rows)), 1)), 0) FROM pgwarren.feed_change c
      WHERE c.route = r.id AND op NOT IN ('B', 'M')) AS waiting,
  coalesce((SELECT e.created_at FROM pgwarren.event e WHERE e.route = r.id ORDER BY e.due, e.id LIMIT 1),
    (SELECT c.created_at FROM pgwarren.feed_change c WHERE c.route = r.id AND op NOT IN ('B', 'M') ORDER BY c.id LIMIT 1)) AS waiting_since,
  (SELECT count(*) FROM pgwarren.dead_letter d WHERE d.route = r.name) AS dead_letters,
  (SELECT count(DISTINCT rel) FROM pgwarren.feed_snapshot s WHERE s.route = r.id) AS snapshot_tables
FROM pgwarren.route r;
