-- slot_name() -> the name of this database's replication slot. Slots are named across the whole server.
CREATE OR REPLACE FUNCTION pgwarren.slot_name() RETURNS name LANGUAGE sql STABLE AS $$
  SELECT ('pgwarren_' || oid)::name FROM pg_database WHERE datname = current_database()
$$;
