-- Event ids come from here on a host that refuses to give a WAL position: see counted_ids.sql.
CREATE SEQUENCE pgwarren.event_counter;
CREATE VIEW pgwarren.event_counter_lock AS SELECT;
