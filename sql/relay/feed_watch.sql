-- Gives one table of a feed its triggers, or brings them up to date, or takes them away. Wherever a
-- consumer may have missed something of the table, that is noted, and feed_events makes up for it.
--
-- Arguments: route_id, target
--            named  as from feed_tables; null if the table is no longer wanted
-- Raises:    lock_not_available, rather than keep the table's writers waiting behind it
-- Writes:    feed, feed_table, feed_change
CREATE OR REPLACE FUNCTION pgwarren.feed_watch(route_id int, target regclass, named regclass) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
  -- Triggers fire in name order. Ours come before those that may change the same row again.
  prefix CONSTANT text := '_pgwarren_route_' || route_id;
  by_statement CONSTANT boolean := pgwarren.feed_by_statement(target);
  route pgwarren.feed;
  relation pg_class;
  known pgwarren.feed_table;
  names text[];
  present record;
  handler text;
  grantee regrole;
  whole boolean;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('pgwarren.feed ' || route_id), target::oid::int4);
  SELECT * INTO STRICT route FROM pgwarren.feed f WHERE f.route = route_id;
  SELECT * INTO relation FROM pg_class WHERE oid = target;
  SELECT * INTO known FROM pgwarren.feed_table f WHERE f.route = route_id AND rel = target;
  SELECT ARRAY[nspname, relname] INTO names FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = named;
  SELECT * INTO present FROM pgwarren.feed_triggers(route_id, target);
  whole := present.mark = known.mark AND names = ARRAY[known.schema_name, known.table_name]
    -- A table that has got children has had their rows in its statement triggers.
    AND NOT (present.by_statement AND relation.relhassubclass AND NOT by_statement);

  -- Its rows have left that name, unless the patterns merely no longer select it.
  IF route.snapshot AND known.rel IS NOT NULL AND names IS DISTINCT FROM ARRAY[known.schema_name, known.table_name]
      AND (named IS NOT NULL OR to_regclass(format('%I.%I', known.schema_name, known.table_name)) IS DISTINCT FROM target
        AND NOT coalesce(relation.relispartition, false)) THEN
    PERFORM pgwarren.feed_again(route_id, known.schema_name, known.table_name);
  END IF;
  IF present.handler IS NOT NULL AND (named IS NULL OR whole IS NOT TRUE OR present.by_statement <> by_statement) THEN
    EXECUTE format('DROP FUNCTION %s CASCADE', present.handler);
    present.handler := NULL;
  END IF;
  IF named IS NULL THEN
    DELETE FROM pgwarren.feed_table f WHERE f.route = route_id AND rel = target;
    RETURN;
  END IF;

  handler := coalesce(present.handler::text, format('pgwarren.route_%s_%s()', route_id, target::oid));
  EXECUTE format('CREATE OR REPLACE FUNCTION %s RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER'
    ' SET search_path = pg_catalog, pg_temp SET TimeZone = ''UTC'' SET DateStyle = ''ISO, YMD'' SET IntervalStyle = postgres'
    ' SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = ''C'' SET jit = off AS %L',
    handler, pgwarren.feed_handler(route_id, target, names[1], names[2]));
  IF present.handler IS NULL THEN
    EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', handler);
    FOR grantee IN
      SELECT a.grantee FROM pg_proc p, aclexplode(p.proacl) a WHERE p.oid = to_regprocedure(handler) AND a.grantee <> p.proowner
    LOOP
      EXECUTE format('REVOKE ALL ON FUNCTION %s FROM %s', handler, grantee);
    END LOOP;
    -- With statement triggers, the row trigger is for the writes that they do not see.
    EXECUTE (
      SELECT string_agg(format('CREATE TRIGGER %I AFTER %s ON %s %s EXECUTE FUNCTION %s', prefix || suffix, operations, target, how, handler)
        || CASE WHEN always AND pg_has_role(relation.relowner, 'USAGE')
          THEN format('; ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target, prefix || suffix) ELSE '' END, '; ')
      FROM (VALUES
        ('_truncate', 'TRUNCATE', '', true, true),
        ('_row', 'INSERT OR UPDATE OR DELETE', 'FOR EACH ROW ' || CASE WHEN by_statement THEN format(
          'WHEN (pg_partition_root(%L) IS NOT NULL OR current_setting(''session_replication_role'') = ''replica'')', target::oid)
          ELSE '' END, true, relation.relkind = 'r'),
        ('_insert', 'INSERT', 'REFERENCING NEW TABLE new_table', false, by_statement),
        ('_update', 'UPDATE', 'REFERENCING OLD TABLE old_table NEW TABLE new_table', false, by_statement),
        ('_delete', 'DELETE', 'REFERENCING OLD TABLE old_table', false, by_statement)
      ) t (suffix, operations, how, always, wanted) WHERE wanted);
  END IF;

  INSERT INTO pgwarren.feed_table AS f (route, rel, schema_name, table_name, mark, next_block)
  SELECT route_id, target, names[1], names[2], mark,
    -- A table that is newer than the feed is covered from its first row.
    CASE WHEN relation.relkind = 'r' AND (route.snapshot OR target <> ALL (route.first_tables)) AND pg_relation_size(target) > 0 THEN 0 END
  FROM pgwarren.feed_triggers(route_id, target)
  ON CONFLICT ON CONSTRAINT feed_table_pkey DO UPDATE
    SET schema_name = excluded.schema_name, table_name = excluded.table_name, mark = excluded.mark;
  IF route.snapshot AND known.rel IS NOT NULL AND whole IS NOT TRUE THEN
    PERFORM pgwarren.feed_again(route_id, names[1], names[2]);
  END IF;
  PERFORM pgwarren.wake_relays();
END $$;
