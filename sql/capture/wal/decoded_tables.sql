-- decoded_tables() -> the users' tables that are in our publication. The mark changes if a table's place in it
-- or the publication is touched, and is null if decoding would not give all of the table's changes.
CREATE OR REPLACE FUNCTION pgwarren.decoded_tables() RETURNS TABLE (rel oid, mark text) LANGUAGE sql STABLE AS $$
  SELECT r.prrelid, CASE WHEN p.pubinsert AND p.pubupdate AND p.pubdelete
      AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = r.prrelid AND attgenerated <> '' AND NOT attisdropped)
    THEN r.oid || '/' || p.xmin::text END
  FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid
  WHERE p.pubname = 'pgwarren_wal' AND r.prrelid NOT IN ('pgwarren.log_event'::regclass, 'pgwarren.wal_progress'::regclass)
$$;
