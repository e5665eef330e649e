-- Drawing from a sequence changes the writer's lastval(), so ids come from next_id, which has a
-- file of its own.
CREATE FUNCTION pgwarren.next_id() RETURNS bigint LANGUAGE sql AS 'SELECT 0::bigint';
ALTER TABLE pgwarren.event ALTER id DROP IDENTITY, ALTER id SET DEFAULT pgwarren.next_id();
ALTER TABLE pgwarren.unrouted_event ALTER id DROP IDENTITY, ALTER id SET DEFAULT pgwarren.next_id();
ALTER TABLE pgwarren.dead_letter ALTER id DROP IDENTITY, ALTER id SET DEFAULT pgwarren.next_id();

-- A relay of release 0.1.0 that is still running reads this. Unused, it has that relay skip nothing.
CREATE SEQUENCE pgwarren.event_id_seq;
GRANT SELECT ON pgwarren.event_id_seq TO PUBLIC;
