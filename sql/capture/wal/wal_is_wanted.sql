-- wal_is_wanted() -> whether tables should be captured from WAL. Only triggers can fence a table, and
-- only the two event triggers keep a migration from failing on one that is in the publication.
CREATE OR REPLACE FUNCTION pgwarren.wal_is_wanted() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT CASE WHEN capture = 'wal' AND NOT sealed AND coalesce(wal_held_until < now(), true) THEN
      pg_sequence_last_value('pgwarren.log_segment') >= 0
      AND (SELECT count(*) = 2 FROM pg_event_trigger WHERE evtname IN ('pgwarren_ddl', 'pgwarren_wal') AND evtenabled = 'A')
      ELSE false END
    FROM pgwarren.installation);
END $$;
