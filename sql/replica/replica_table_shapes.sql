-- replica_table_shapes(rels) -> what each of these tables of the replica looks like now, as JSON.
-- "cast" is a column's type without length or domain, because an explicit cast to those truncates.
-- "equality" is the equality operator that the type's indexes use. It is empty where no query can name
-- that one: an implicit cast makes the operator that all enums, rows, ranges or arrays share ambiguous.
CREATE OR REPLACE FUNCTION pgwarren.replica_table_shapes(rels oid[]) RETURNS SETOF json LANGUAGE plpgsql STABLE
SET search_path = pg_catalog SET quote_all_identifiers = off
-- Planning the query, or starting it for each table, would cost several times the reading.
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
  RETURN QUERY (
    SELECT json_build_object(
      'id', c.oid::bigint,
      'name', json_build_object('schema', n.nspname, 'name', c.relname),
      'partitioned', c.relkind = 'p',
      'partition', c.relispartition,
      'unlogged', c.relpersistence = 'u',
      'parents', ARRAY(SELECT inhparent::bigint FROM pg_inherits WHERE inhrelid = c.oid),
      'columns', (
        SELECT coalesce(json_agg(json_build_object(
          'name', a.attname,
          'type', format_type(a.atttypid, a.atttypmod),
          'cast', format_type(base.oid, -1),
          'equality', coalesce((
            SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace) FROM pg_operator
            WHERE oprname = '=' AND oprleft = base.oid AND oprright = base.oid AND oprnamespace = base.typnamespace
              AND (base.typnamespace = 'pg_catalog'::regnamespace OR oid IN (SELECT amopopr FROM pg_amop))),
            CASE WHEN base.typnamespace <> 'pg_catalog'::regnamespace AND EXISTS (
              SELECT FROM pg_cast JOIN pg_operator ON oprname = '=' AND oprleft = casttarget AND oprright = casttarget
              WHERE castsource = base.oid AND castcontext = 'i' AND oprnamespace = 'pg_catalog'::regnamespace)
            THEN '' ELSE 'OPERATOR(pg_catalog.=)' END),
          'notNull', a.attnotnull,
          'generated', a.attgenerated <> '',
          'identity', CASE a.attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END
        ) ORDER BY a.attnum), '[]')
        FROM pg_attribute a, LATERAL (
          WITH RECURSIVE chain AS (
            SELECT oid, typtype, typbasetype, typnamespace FROM pg_type WHERE oid = a.atttypid
            UNION ALL
            SELECT t.oid, t.typtype, t.typbasetype, t.typnamespace FROM chain JOIN pg_type t ON t.oid = chain.typbasetype)
          SELECT * FROM chain WHERE typtype <> 'd') base
        WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped),
      'constraints', (SELECT coalesce(json_object_agg(conname, contype), '{}') FROM pg_constraint WHERE conrelid = c.oid),
      'unguardedChecks', ARRAY(SELECT conname FROM pg_constraint WHERE conrelid = c.oid AND pgwarren.replica_needs_guard(conbin)),
      'inheritedForeignKeys', ARRAY(
        SELECT k.conname FROM pg_constraint k JOIN pg_constraint above ON above.oid = k.conparentid
        WHERE c.relispartition AND k.conrelid = c.oid AND k.contype = 'f' AND above.conrelid <> c.oid),
      'indexes', (
        SELECT coalesce(json_agg(json_build_object(
          'name', ic.relname,
          'unique', i.indisunique AND i.indimmediate,
          'columns', ARRAY(
            SELECT a.attname
            FROM unnest((i.indkey::smallint[])[0:i.indnkeyatts - 1]) WITH ORDINALITY k (attnum, place)
              JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.attnum
            WHERE i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
              AND (ic.relam = (SELECT oid FROM pg_am WHERE amname = 'btree') OR i.indisunique)
            ORDER BY k.place))), '[]')
        FROM pg_index i JOIN pg_class ic ON ic.oid = i.indexrelid WHERE i.indrelid = c.oid),
      'reacts', EXISTS (
        SELECT FROM pg_trigger t LEFT JOIN pg_constraint k ON k.oid = t.tgconstraint
        WHERE t.tgrelid = c.oid AND t.tgenabled = 'O' AND t.tgname NOT LIKE 'pgwarren\_%'
          AND (NOT t.tgisinternal OR k.contype = 'f' OR t.tgparentid <> 0 AND k.oid IS NULL)))
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = ANY (rels) AND c.relkind IN ('r', 'p'));
END $$;
