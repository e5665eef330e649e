-- One row a route: whether a relay serves it, what waits, and what was set aside.
CREATE OR REPLACE VIEW pgwarren.route_status AS
SELECT r.name, r.kind, r.source, r.destination,
  CASE WHEN r.retired_at IS NOT NULL THEN 'retired'
    WHEN pgwarren.route_served(r.id) THEN 'served' ELSE 'unserved' END AS state,
  (SELECT count(*) FROM pgwarren.event e WHERE e.route = r.id) AS waiting,
  (SELECT e.created_at FROM pgwarren.event e WHERE e.route = r.id
   ORDER BY e.due, e.id LIMIT 1) AS waiting_since,
  (SELECT count(*) FROM pgwarren.dead_letter d WHERE d.route = r.name) AS dead_letters
FROM pgwarren.route r;
