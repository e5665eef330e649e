-- replica_refuse_write(): the trigger of --read-only. Its condition has let the applier pass.
CREATE OR REPLACE FUNCTION pgwarren.replica_refuse_write() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- A transaction can write to a table that is newer than its snapshot, and sees no record of it.
  IF pgwarren.replica_is_read_only(TG_RELID) OR NOT EXISTS (SELECT FROM pg_class WHERE oid = TG_RELID) THEN
    RAISE read_only_sql_transaction USING
      MESSAGE = format('cannot write to %I.%I: it is a read-only replica', TG_TABLE_SCHEMA, TG_TABLE_NAME),
      HINT = 'Write to the primary.';
  END IF;
  RETURN NULL;
END $$;
