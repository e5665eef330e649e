-- misled_by_marks(rel) -> whether the BEFORE STATEMENT trigger could change what is stored in this table.
-- In version 15, any BEFORE UPDATE statement trigger makes a MERGE into an inheritance parent leave the
-- generated columns of its new rows null. A table can become a parent at any moment.
CREATE OR REPLACE FUNCTION pgwarren.misled_by_marks(rel oid) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT current_setting('server_version_num')::int / 10000 = 15
    AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = rel AND attnum > 0 AND attgenerated = 's' AND NOT attisdropped)
$$;
