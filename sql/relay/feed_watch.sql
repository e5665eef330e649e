-- feed_watch(route, target): does what feed_work finds for one table, and leaves a record that has the reader look at
-- it. Each table has a function of its own, since dropping that removes the triggers without owning the table.
-- Raises: lock_not_available, rather than keep the table's writers waiting behind it.
-- Writes: feed_table, feed_record, feed_snapshot.
CREATE OR REPLACE FUNCTION pgwarren.feed_watch(route_id int, target oid) RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' SET jit = off SET enable_seqscan = off
SET plan_cache_mode = force_custom_plan AS $$
DECLARE
  -- Triggers fire in name order. Ours come before those that may change the same row again.
  prefix constant text := '_pgwarren_route_' || route_id;
  handler constant text := format('pgwarren.route_%s_%s', route_id, target);
  feed pgwarren.feed;
  relation pg_class;
  known pgwarren.feed_table;
  work record;
  present record;
  size bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('pgwarren.feed ' || route_id), target::int4), pgwarren.route_exclude_columns(target);
  SELECT * INTO work FROM pgwarren.feed_work(route_id, target) WHERE problem IS NULL;
  IF NOT FOUND THEN
    RETURN;
  END IF;
  SELECT * INTO STRICT feed FROM pgwarren.feed WHERE route = route_id;
  SELECT * INTO relation FROM pg_class WHERE oid = target;
  SELECT * INTO known FROM pgwarren.feed_table WHERE route = route_id AND rel = target;
  IF work.named IS NULL OR NOT (work.whole AND work.fitting AND work.suited) THEN
    IF has_table_privilege(target, 'UPDATE') THEN
      EXECUTE format('LOCK ONLY %s IN SHARE ROW EXCLUSIVE MODE', target::regclass);
    END IF;
    -- An earlier release named them without the table's id, and had this mark.
    SELECT array_agg(DISTINCT p.oid) AS functions, bool_and(tgname LIKE E'%\\_' || target) AS ours,
      string_agg(t.xmin::text, ' ' ORDER BY tgname) AS mark INTO present
    FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
    WHERE tgrelid = target AND pronamespace = 'pgwarren'::regnamespace AND starts_with(proname, format('route_%s_', route_id));
    work.whole := known.mark IN (present.mark, (SELECT mark FROM pgwarren.route_triggers_named(prefix, false) WHERE rel = target));
    IF work.named IS NULL OR NOT present.ours OR current_setting('server_version_num')::int < 140000 THEN
      EXECUTE (SELECT concat('DROP FUNCTION ' || string_agg(oid::regproc::text, ', ') || ' CASCADE') FROM pg_proc
        WHERE oid = ANY (present.functions || to_regproc(handler)::oid));
    END IF;
    IF work.named IS NOT NULL THEN
      PERFORM pgwarren.put_handler(handler, pgwarren.feed_handler(route_id, target, feed.debezium_values),
        'SET TimeZone = ''UTC'' SET DateStyle = ''ISO, YMD'' SET IntervalStyle = postgres SET extra_float_digits = 3'
        ' SET bytea_output = hex SET lc_monetary = ''C'' SET jit = off');
      PERFORM pgwarren.route_create_triggers(target, CASE relation.relkind WHEN 'r' THEN '{capture, truncate}'::text[] ELSE '{truncate}' END,
        prefix || '_%s_%s', handler, NULL, CASE WHEN work.by_statement THEN route_id || '/' || target END, pg_has_role(relation.relowner, 'USAGE'));
    END IF;
  END IF;

  IF known.rel IS NULL AND work.named IS NOT NULL THEN
    size := pg_relation_size(target) / current_setting('block_size')::int;
    INSERT INTO pgwarren.feed_table (route, rel, schema_name, table_name, state)
    SELECT route_id, target, nspname, relname, json_build_object('sent', size > 0 AND target = ANY (feed.first_tables),
      'born', pgwarren.feed_layout(target), 'parents', ARRAY(SELECT relid::oid::bigint FROM pg_partition_ancestors(target) WHERE relid <> target))
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = work.named;
    -- A table that is newer than the feed is covered from its first row.
    INSERT INTO pgwarren.feed_snapshot (route, rel, end_block, filenode) SELECT route_id, target, size, relation.relfilenode
    WHERE CASE WHEN target = ANY (feed.first_tables) THEN feed.snapshot ELSE size > 0 END ON CONFLICT DO NOTHING;
  END IF;
  UPDATE pgwarren.feed_table SET layout = work.layout, mark = (SELECT mark FROM pgwarren.route_triggers_named(prefix, false) WHERE rel = target)
  WHERE route = route_id AND rel = target;
  INSERT INTO pgwarren.feed_record (route, rel, op, schema_name, table_name, opens)
  VALUES (route_id, target, CASE WHEN work.whole OR known.rel IS NULL OR work.named IS NULL THEN 'M' ELSE 'X' END::"char", '', '', 0);
  PERFORM pgwarren.route_ring();
END $$;
