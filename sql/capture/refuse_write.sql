-- refuse_write(schema, table): fails a write to a primary that `pgwarren promote` has fenced.
-- An applier's writes pass, which lets an old primary rejoin as a replica. Any role can say that it is
-- one, so that counts only for a session that may move a replica's position.
CREATE OR REPLACE FUNCTION pgwarren.refuse_write(schema_name name, table_name name)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  -- Not spelled in one piece, which would make it one of capture's own tables.
  positions constant oid := to_regclass('pgwarren' || '.position');
BEGIN
  IF (current_setting('pgwarren.applier', true) = 'on' AND (
      has_table_privilege(session_user, positions, 'UPDATE')
      OR has_table_privilege(nullif(current_setting('role'), 'none')::name, positions, 'UPDATE'))) IS NOT TRUE THEN
    RAISE read_only_sql_transaction USING
      MESSAGE = format('cannot write to %I.%I: pgwarren promote has fenced this database', schema_name, table_name),
      HINT = 'Write to the new primary.';
  END IF;
END $$;
