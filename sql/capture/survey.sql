-- survey(earlier, thorough) -> the caller's snapshot, the batch that it would close, and whether
-- the catalog has changed by then. With the event trigger in place, DDL announces itself, and the
-- catalog is compared only on request.
CREATE OR REPLACE FUNCTION pgwarren.survey(earlier pg_snapshot, thorough boolean,
  OUT snapshot pg_snapshot, OUT changes bigint, OUT notes bigint, OUT bytes bigint, OUT largest bigint,
  OUT oldest_at timestamptz, OUT catalog_changed boolean)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
BEGIN
  snapshot := pg_current_snapshot();
  IF snapshot::text = earlier::text THEN
    changes := 0; notes := 0; bytes := 0; largest := 0; catalog_changed := false;
    RETURN;
  END IF;
  SELECT * INTO changes, notes, bytes, largest, oldest_at, catalog_changed FROM pgwarren.measure(earlier, snapshot);
  IF NOT catalog_changed AND (thorough OR (changes + notes > 0 OR EXISTS (TABLE pgwarren.wal_progress))
      AND (NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'pgwarren_ddl' AND evtenabled = 'A')
        -- A row may need one in an extension's table, whose changes nothing announces.
        OR EXISTS (SELECT FROM pgwarren.installation, pg_extension WHERE fingerprint IS NOT NULL AND extconfig IS NOT NULL))) THEN
    -- Under objects: all, the fingerprint is known, and covers the tables too.
    SELECT fingerprint <> pgwarren.catalog_fingerprint() INTO catalog_changed FROM pgwarren.installation WHERE fingerprint IS NOT NULL;
    IF FOUND THEN
      RETURN;
    END IF;
    catalog_changed :=
      -- After pg_upgrade, objects of two kinds can share an id, and so a mark.
      (SELECT sum(mark) FROM (SELECT DISTINCT id, mark FROM pgwarren.watched) w) IS DISTINCT FROM
      (SELECT sum(mark) FROM pgwarren.object_marks(ARRAY(SELECT id FROM pgwarren.watched)));
  END IF;
END $$;
