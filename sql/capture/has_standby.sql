-- has_standby() -> whether a physical standby is connected, or has a slot to come back to.
CREATE OR REPLACE FUNCTION pgwarren.has_standby() RETURNS boolean LANGUAGE sql AS $$
  SELECT EXISTS (SELECT FROM pg_replication_slots WHERE slot_type = 'physical')
    OR EXISTS (SELECT FROM pg_stat_replication JOIN pg_stat_activity a USING (pid) WHERE a.datid IS NULL)
$$;
