-- stop_decoding(rel, insist): takes a table out of the publication, and gives it the user's replica identity
-- again, unless the user has set another meanwhile. The latter needs a lock that readers hold up. Unless the
-- caller insists, it is left for a later call once lock_timeout has passed.
CREATE OR REPLACE FUNCTION pgwarren.stop_decoding(rel regclass, insist boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  own constant text := (
    SELECT chr(get_byte(tgargs, 0)) FROM pg_trigger WHERE (tgrelid, tgname) = (rel, 'pgwarren_identity') AND tgnargs = 1);
BEGIN
  IF EXISTS (SELECT FROM pgwarren.decoded_tables() d WHERE d.rel = stop_decoding.rel) THEN
    EXECUTE format('ALTER PUBLICATION pgwarren_wal DROP TABLE ONLY %s', rel);
  END IF;
  IF own IS NOT NULL THEN
    BEGIN
      EXECUTE format('DROP TRIGGER pgwarren_identity ON %s', rel);
      IF (SELECT relreplident = 'f' FROM pg_class WHERE oid = rel) THEN
        EXECUTE format('ALTER TABLE ONLY %s REPLICA IDENTITY %s', rel, CASE own WHEN 'n' THEN 'NOTHING' ELSE 'DEFAULT' END);
      END IF;
    EXCEPTION WHEN lock_not_available THEN
      IF insist THEN
        RAISE;
      END IF;
    END;
  END IF;
END $$;
