-- Gives a table route its trigger, or replaces one that no longer fits. Each route has a trigger
-- function of its own with everything built in: a writer looks nothing up, so an old snapshot
-- cannot hide the route, and dropping the function removes the trigger without owning the table.
--
-- Arguments: route_id, target, operations (such as 'INSERT OR UPDATE'), body
--            keep  whether to accept a trigger that a relay with a newer file has changed
-- Result:    'installed', 'present' or 'disabled'
-- Raises:    lock_not_available, rather than keep the table's writers waiting behind it
CREATE OR REPLACE FUNCTION pgwarren.watch_table(
  route_id int, target regclass, operations text, body text, keep boolean) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
  handler text := format('pgwarren.route_%s()', route_id);
  relation pg_class;
  hiding text;
  source text;
  state "char";
  grantee regrole;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('pgwarren.watch'), route_id);
  SELECT * INTO STRICT relation FROM pg_class WHERE oid = target;
  -- In a restored dump the table has another id, and its columns other numbers.
  hiding := CASE WHEN pgwarren.hidden_in(target) IS NULL THEN 'OLD);' ELSE format(
    'OLD, CASE WHEN TG_RELID = %1$s OR pg_partition_root(TG_RELID) = pg_partition_root(%1$s) THEN %1$s::oid END, %2$L);',
    target::oid, pgwarren.hidden_in(target)) END;
  source := format(
    'BEGIN /* %s */ PERFORM pgwarren.store_row(%s, %L, %L, TG_OP, NEW, %s RETURN NULL; END',
    operations, route_id, body, relation.relname, hiding);
  SELECT t.tgenabled INTO state FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
  WHERE t.tgrelid = target AND p.oid = to_regprocedure(handler)
    AND (p.prosrc = source OR keep AND strpos(p.prosrc, hiding) > 0);

  IF state IS NULL THEN
    EXECUTE format('DROP FUNCTION IF EXISTS %s CASCADE', handler);
    PERFORM pgwarren.put_handler('pgwarren.route_' || route_id, source, '');
    -- Triggers fire in name order. Ours comes before those that may change the same row again.
    PERFORM pgwarren.route_create_triggers(target, '{capture}', '_pgwarren_route_' || route_id, 'pgwarren.route_' || route_id,
      NULL, NULL, pg_has_role(relation.relowner, 'USAGE'), operations);
  END IF;

  -- A new partition gets a copy of the trigger, and whoever adds it must be able to execute that.
  FOR grantee IN
    SELECT DISTINCT c.relowner FROM pg_partition_tree(target) t JOIN pg_class c ON c.oid = t.relid
    WHERE relation.relkind = 'p' AND NOT t.isleaf
      AND NOT has_function_privilege(c.relowner, handler, 'EXECUTE')
  LOOP
    EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO %s', handler, grantee);
  END LOOP;
  RETURN CASE WHEN state IS NULL THEN 'installed' WHEN state IN ('D', 'R') THEN 'disabled'
    ELSE 'present' END;
END $$;
