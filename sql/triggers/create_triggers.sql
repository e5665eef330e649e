-- create_triggers(...): gives a table these kinds of trigger, in place of those of the same names.
--   names      a format for the kind and the table's id
--   handler    a format for the function's name, of row, truncate, begin or statement
--   arguments  for the triggers that log rows
--   entry      null for row triggers. For statement triggers, what the BEFORE trigger lists in the setting
--              while they log a statement. The row trigger stays, for all other rows.
--   always     whether they fire in the replica role too, which only the table's owner can ask for
CREATE OR REPLACE FUNCTION pgwarren.create_triggers(rel regclass, kinds text[], names text, handler text, arguments text,
  entry text, always boolean, operations text DEFAULT 'INSERT OR UPDATE OR DELETE') RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  -- Unlike DROP TRIGGER, replacing one blocks no reader, here or on a standby. So a statement trigger
  -- that is no longer wanted becomes one that does nothing. In version 13 the caller drops them first.
  EXECUTE (
    SELECT string_agg(format('CREATE %s TRIGGER %I %s EXECUTE FUNCTION %s(%s)',
        CASE WHEN current_setting('server_version_num')::int >= 140000 THEN 'OR REPLACE' END, name,
        format(CASE WHEN wanted THEN definition ELSE 'AFTER TRUNCATE ON %s' END, rel, operations, CASE WHEN entry IS NOT NULL THEN format(
          'WHEN (pg_catalog.pg_partition_root(%L) IS NOT NULL
             OR (pg_catalog.current_setting(''pgwarren.statements'', true) OPERATOR(pg_catalog.~~) %L) IS NOT TRUE)',
          rel::oid, '% ' || entry || ' %') END),
        format(handler, CASE WHEN wanted THEN role ELSE 'truncate' END), CASE WHEN wanted AND role IN ('row', 'statement') THEN arguments END), '; ')
      || concat('; ALTER TABLE ' || CASE WHEN 'capture' = ANY (kinds) THEN '' ELSE 'ONLY ' END || rel || ' '
        || string_agg('ENABLE ALWAYS TRIGGER ' || quote_ident(name), ', ') FILTER (WHERE wanted AND always))
    FROM (VALUES
        ('capture', 'row', 'AFTER %2$s ON %1$s FOR EACH ROW %3$s'),
        ('truncate', 'truncate', 'AFTER TRUNCATE ON %s'),
        ('begin', 'begin', 'BEFORE INSERT OR UPDATE OR DELETE ON %s'),
        ('insert', 'statement', 'AFTER INSERT ON %s REFERENCING NEW TABLE new_table'),
        ('update', 'statement', 'AFTER UPDATE ON %s REFERENCING OLD TABLE old_table NEW TABLE new_table'),
        ('delete', 'statement', 'AFTER DELETE ON %s REFERENCING OLD TABLE old_table')) t (kind, role, definition),
      format(names, kind, rel::oid) name,
      LATERAL (SELECT kind = ANY (kinds) OR entry IS NOT NULL) w (wanted)
    WHERE wanted OR EXISTS (
      SELECT FROM pg_trigger WHERE (tgrelid, tgname) = (rel, name) AND (tgtype & 2 <> 0 OR coalesce(tgoldtable, tgnewtable) IS NOT NULL)));
END $$;
