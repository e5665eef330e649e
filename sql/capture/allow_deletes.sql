-- allow_deletes(segment) -> whether records can be deleted from this segment of the log.
-- Under a publication FOR ALL TABLES that takes a replica identity. Only then does the segment get one, since it has
-- each deleted record written to WAL again. It has the owner's rights for that, and never waits for the lock.
CREATE OR REPLACE FUNCTION pgwarren.allow_deletes(segment int) RETURNS boolean LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  log constant regclass := 'pgwarren.log_' || segment;
BEGIN
  IF EXISTS (SELECT FROM pg_publication, pg_class c WHERE puballtables AND pubdelete AND c.oid = log AND relreplident <> 'f') THEN
    EXECUTE format('LOCK %1$s NOWAIT; ALTER TABLE %1$s REPLICA IDENTITY FULL', log);
  END IF;
  RETURN true;
EXCEPTION WHEN lock_not_available THEN
  RETURN false;
END $$;
