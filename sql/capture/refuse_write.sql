-- refuse_write(schema, table): fails a write to a primary that `pgwarren promote` has fenced.
-- An applier's writes pass, which lets an old primary rejoin as a replica.
CREATE OR REPLACE FUNCTION pgwarren.refuse_write(schema_name name, table_name name)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('pgwarren.applier', true) IS DISTINCT FROM 'on' THEN
    RAISE read_only_sql_transaction USING
      MESSAGE = format('cannot write to %I.%I: pgwarren promote has fenced this database', schema_name, table_name),
      HINT = 'Write to the new primary.';
  END IF;
END $$;
