-- put_triggers(rel, safe): gives a table the triggers that suit it, in place of any that it has. "safe" is
-- what statement_triggers_are_safe() says.
--
-- With statement triggers, the row trigger stays, for the rows that they do not log: see capture_begin.
-- All of them fire whatever session_replication_role is.
-- Triggers go on partitions and never on their parent, where they would be cloned, and ATTACH PARTITION
-- could then fail on the name.
CREATE OR REPLACE FUNCTION pgwarren.put_triggers(rel regclass, safe boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  by_statement constant boolean := safe AND pgwarren.suits_statement_triggers(rel);
  -- Unlike DROP TRIGGER, this blocks no reader, here or on a standby.
  replace constant text := CASE WHEN current_setting('server_version_num')::int >= 140000 THEN 'OR REPLACE' END;
  arguments constant text := (
    SELECT string_agg(quote_literal(a), ', ' ORDER BY n) FROM unnest(pgwarren.trigger_arguments(rel)) WITH ORDINALITY u (a, n));
BEGIN
  -- A statement trigger that is no longer wanted becomes one that does nothing, as that needs no DROP.
  EXECUTE (
    SELECT coalesce(string_agg(format(CASE
      WHEN replace IS NULL OR t.tgname NOT LIKE E'%\\_' || rel::oid::text THEN 'DROP TRIGGER %I ON %s'
      WHEN p.proname ~ '^capture_(begin|statement)' AND NOT by_statement THEN
        'CREATE OR REPLACE TRIGGER %I AFTER TRUNCATE ON %s EXECUTE FUNCTION pgwarren.capture_truncate()'
      END, t.tgname, rel), '; '), '')
    FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE t.tgrelid = rel AND p.pronamespace = 'pgwarren'::regnamespace AND starts_with(p.proname, 'capture_'));
  EXECUTE format(
    'CREATE %4$s TRIGGER pgwarren_capture_%2$s AFTER INSERT OR UPDATE OR DELETE ON %1$s
       FOR EACH ROW %5$s EXECUTE FUNCTION pgwarren.capture_row(%3$s);
     CREATE %4$s TRIGGER pgwarren_truncate_%2$s AFTER TRUNCATE ON %1$s
       FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_truncate();
     ALTER TABLE %1$s ENABLE ALWAYS TRIGGER pgwarren_capture_%2$s, ENABLE ALWAYS TRIGGER pgwarren_truncate_%2$s',
    rel, rel::oid, arguments, replace,
    CASE WHEN by_statement THEN format(
      'WHEN (pg_catalog.pg_partition_root(%L) IS NOT NULL
         OR (pg_catalog.current_setting(''pgwarren.statements'', true) OPERATOR(pg_catalog.~~) ''%% %1$s %%'') IS NOT TRUE)',
      rel::oid) END);
  IF by_statement THEN
    EXECUTE format(
      'CREATE %4$s TRIGGER pgwarren_begin_%2$s BEFORE INSERT OR UPDATE OR DELETE ON %1$s
         FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_begin();
       CREATE %4$s TRIGGER pgwarren_insert_%2$s AFTER INSERT ON %1$s REFERENCING NEW TABLE new_table
         FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_statement(%3$s);
       CREATE %4$s TRIGGER pgwarren_update_%2$s AFTER UPDATE ON %1$s REFERENCING OLD TABLE old_table NEW TABLE new_table
         FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_statement(%3$s);
       CREATE %4$s TRIGGER pgwarren_delete_%2$s AFTER DELETE ON %1$s REFERENCING OLD TABLE old_table
         FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_statement(%3$s);
       ALTER TABLE %1$s ENABLE ALWAYS TRIGGER pgwarren_begin_%2$s, ENABLE ALWAYS TRIGGER pgwarren_insert_%2$s,
         ENABLE ALWAYS TRIGGER pgwarren_update_%2$s, ENABLE ALWAYS TRIGGER pgwarren_delete_%2$s',
      rel, rel::oid, arguments, replace);
  END IF;
END $$;
