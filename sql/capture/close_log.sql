-- close_log(one) -> the roles from which it has taken back what open_log gave, because they may not
-- read this table, or else one of all that are logged. A publisher's own role keeps its rights.
CREATE OR REPLACE FUNCTION pgwarren.close_log(one oid DEFAULT NULL) RETURNS SETOF text LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
  logged oid[];
  reader oid;
  names text[];
BEGIN
  FOREACH reader IN ARRAY ARRAY(
    SELECT a.grantee FROM pg_attribute, aclexplode(attacl) a
    WHERE attrelid = 'pgwarren.installation'::regclass AND attname = 'single'
      AND NOT EXISTS (
        SELECT FROM pg_class c, aclexplode(c.relacl) own
        WHERE c.oid = attrelid AND own.grantee = a.grantee AND own.privilege_type = 'UPDATE'))
  LOOP
    IF logged IS NULL THEN
      logged := CASE WHEN one IS NULL THEN pgwarren.logged_tables() ELSE ARRAY[one] END;
    END IF;
    IF EXISTS (SELECT FROM unnest(logged) rel WHERE NOT pgwarren.reads_every_row(reader, rel)) THEN
      names := names || CASE reader WHEN 0 THEN 'PUBLIC' ELSE reader::regrole::text END;
    END IF;
  END LOOP;
  IF names IS NOT NULL THEN
    -- This takes the mark too.
    EXECUTE format('REVOKE SELECT ON %s FROM %s',
      array_to_string(pgwarren.dumped_relations(), ', '), array_to_string(names, ', '));
    RETURN QUERY SELECT unnest(names);
  END IF;
END $$;
