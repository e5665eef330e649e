-- suits_wal(rel) -> whether the table should be captured from WAL, once there is a slot.
CREATE OR REPLACE FUNCTION pgwarren.suits_wal(rel oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF NOT pgwarren.wal_is_wanted() THEN
    RETURN false;
  END IF;
  RETURN NOT EXISTS (SELECT FROM pgwarren.excluded_column e WHERE e.rel = suits_wal.rel)
    AND NOT EXISTS (SELECT FROM pgwarren.wal_obstacles(ARRAY[suits_wal.rel]));
END $$;
