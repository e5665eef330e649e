-- put_triggers(rel, safe): gives a table the triggers that suit it, in place of any that it has, or of WAL.
-- "safe" is what statement_triggers_are_safe() says. Triggers go on partitions and never on their parent,
-- where they would be cloned, and ATTACH PARTITION could then fail on the name.
CREATE OR REPLACE FUNCTION pgwarren.put_triggers(rel regclass, safe boolean) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pgwarren.stop_decoding(rel, false);
  EXECUTE (
    SELECT coalesce(string_agg(format('DROP TRIGGER %I ON %s', t.tgname, rel), '; '), '')
    FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE t.tgrelid = rel AND p.pronamespace = 'pgwarren'::regnamespace AND starts_with(p.proname, 'capture_') AND t.tgname <> 'pgwarren_identity'
      AND (current_setting('server_version_num')::int < 140000 OR t.tgname NOT LIKE E'%\\_' || rel::oid::text));
  PERFORM pgwarren.create_triggers(rel, '{capture, truncate}', 'pgwarren_%s_%s', 'pgwarren.capture_%s',
    (SELECT string_agg(quote_literal(a), ', ' ORDER BY n) FROM unnest(pgwarren.trigger_arguments(rel)) WITH ORDINALITY u (a, n)),
    CASE WHEN safe AND pgwarren.suits_statement_triggers(rel) THEN rel::oid::text END, true);
END $$;
