-- Tables, sequences, views, materialized views and indexes.
SELECT o.id, k.keyword,
  CASE WHEN i.indrelid IS NULL THEN c.relowner END,
  CASE WHEN i.indrelid IS NULL THEN coalesce(c.relacl, acldefault(CASE c.relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", c.relowner)) END,
  (SELECT jsonb_agg(s) FROM (
    SELECT jsonb_build_array('storage parameters',
      alter_it || 'SET (' || string_agg(format('%s%I = %L', prefix, option_name, option_value), ', ' ORDER BY prefix, place) || ')',
      alter_it || 'RESET (' || string_agg(prefix || quote_ident(option_name), ', ' ORDER BY prefix, place) || ')')
    FROM (SELECT '', c.reloptions UNION ALL SELECT 'toast.', reloptions FROM pg_class WHERE oid = c.reltoastrelid) r (prefix, options),
      pg_options_to_table(options) WITH ORDINALITY t (option_name, option_value, place)
    WHERE c.relkind IN ('r', 'p', 'm')
    UNION ALL SELECT jsonb_build_array('row-level security', alter_it || 'ENABLE ROW LEVEL SECURITY', alter_it || 'DISABLE ROW LEVEL SECURITY')
    WHERE c.relrowsecurity
    UNION ALL SELECT jsonb_build_array('forced row-level security', alter_it || 'FORCE ROW LEVEL SECURITY', alter_it || 'NO FORCE ROW LEVEL SECURITY')
    WHERE c.relforcerowsecurity
    -- Capture from WAL sets FULL, and keeps the user's own as a trigger's argument.
    UNION ALL SELECT jsonb_build_array('replica identity', alter_it || 'REPLICA IDENTITY ' || CASE
      coalesce((SELECT chr(get_byte(tgargs, 0)) FROM pg_trigger WHERE c.relreplident = 'f' AND (tgrelid, tgname) = (c.oid, 'pgwarren_identity') AND tgnargs = 1), c.relreplident::text)
      WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' END, alter_it || 'REPLICA IDENTITY DEFAULT')
    WHERE c.relkind IN ('r', 'p')
    UNION ALL SELECT jsonb_build_array('replica identity', alter_table || 'REPLICA IDENTITY USING INDEX ' || quote_ident(c.relname),
      alter_table || 'REPLICA IDENTITY DEFAULT')
    WHERE i.indisreplident
    UNION ALL SELECT jsonb_build_array('clustering', alter_table || 'CLUSTER ON ' || quote_ident(c.relname), alter_table || 'SET WITHOUT CLUSTER')
    WHERE i.indisclustered
    UNION ALL SELECT jsonb_build_array('persistence', alter_it || 'SET UNLOGGED', alter_it || 'SET LOGGED') WHERE c.relkind = 'S' AND c.relpersistence = 'u'
    UNION ALL
    SELECT jsonb_build_array(format('%s of column %I', what, a.attname), apply, reset, CASE WHEN i.indrelid IS NULL THEN a.attname END)
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      LEFT JOIN pg_attrdef d ON c.relkind = 'v' AND (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
      LEFT JOIN pg_constraint n ON n.conrelid = a.attrelid AND n.contype = 'n' AND n.conkey[1] = a.attnum,
      LATERAL (SELECT alter_it || 'ALTER ' || CASE WHEN i.indrelid IS NULL THEN quote_ident(a.attname) ELSE a.attnum::text END || ' ',
        format('COMMENT ON COLUMN %s.%I IS ', o.identity, a.attname)) p (alter_column, comment),
      LATERAL (VALUES
        ('comment', comment || (SELECT quote_literal(description) FROM pg_description
          WHERE (objoid, classoid, objsubid) = (o.id, o.class, a.attnum)), comment || 'NULL'),
        ('default', alter_column || 'SET DEFAULT ' || pg_get_expr(d.adbin, d.adrelid), alter_column || 'DROP DEFAULT'),
        ('statistics', alter_column || 'SET STATISTICS ' || nullif(a.attstattarget, -1), alter_column || 'SET STATISTICS -1'),
        ('storage', CASE WHEN c.relkind IN ('r', 'p', 'm') AND a.attstorage <> t.typstorage
            THEN alter_column || 'SET STORAGE ' || ('{"p": "PLAIN", "e": "EXTERNAL", "m": "MAIN", "x": "EXTENDED"}'::jsonb ->> a.attstorage::text) END,
          alter_column || 'SET STORAGE ' || ('{"p": "PLAIN", "e": "EXTERNAL", "m": "MAIN", "x": "EXTENDED"}'::jsonb ->> t.typstorage::text)),
        -- to_jsonb would pass attmissingval through its type's cast to json.
        ('compression', CASE WHEN c.relkind IN ('r', 'p', 'm') AND a.attlen = -1
            THEN alter_column || 'SET COMPRESSION ' || ('{"p": "pglz", "l": "lz4"}'::jsonb ->> (to_jsonb(jsonb_populate_record(a, '{"attmissingval": null}')) ->> 'attcompression')) END,
          alter_column || 'SET COMPRESSION default'),
        -- The server keeps options of its own there too, such as pg_attver.
        ('options', CASE WHEN i.indrelid IS NULL THEN alter_column || 'SET (' || (
            SELECT string_agg(given, ', ') FROM unnest(a.attoptions) given WHERE NOT starts_with(given, 'pg_')) || ')' END,
          alter_column || 'RESET (n_distinct, n_distinct_inherited)'),
        -- From PostgreSQL 18 on, NOT NULL has a name. The replica's has whichever it was given.
        ('NOT NULL name', CASE WHEN n.oid IS NOT NULL THEN 'DO ' || quote_literal(format(
          'BEGIN EXECUTE %L || (SELECT quote_ident(conname) FROM pg_constraint JOIN pg_attribute ON (attrelid, attnum) = (conrelid, conkey[1])'
          ' WHERE conrelid = %L::regclass AND contype = ''n'' AND attname = %L) || %L; END',
          format('ALTER TABLE %s RENAME CONSTRAINT ', o.identity), o.identity, a.attname, format(' TO %I', n.conname))) END, NULL),
        ('NOT NULL''s comment', 'COMMENT ON CONSTRAINT ' || quote_ident(n.conname) || ' ON ' || o.identity || ' IS ' || (
            SELECT quote_literal(description) FROM pg_description WHERE (objoid, classoid, objsubid) = (n.oid, 'pg_constraint'::regclass, 0)),
          'COMMENT ON CONSTRAINT ' || quote_ident(n.conname) || ' ON ' || o.identity || ' IS NULL')
      ) v (what, apply, reset)
    WHERE a.attrelid = o.id AND a.attnum > 0 AND NOT a.attisdropped AND apply IS NOT NULL) settings (s)),
  jsonb_build_object(
    'schema', n.nspname,
    'name', CASE WHEN i.indrelid IS NULL THEN c.relname END,
    'parent', o.class::bigint << 32 | coalesce(i.indrelid, (
      SELECT refobjid FROM pg_depend WHERE c.relkind = 'S' AND (classid, objid, refclassid) = (o.class, o.id, o.class) AND deptype IN ('a', 'i')))::bigint,
    'definer', c.relkind IN ('v', 'm'),
    -- What a refresh depends on, as far as the catalog shows it. The owner's settings come before the database's,
    -- and the search path goes on with those of other roles, any of which may be the one that refreshes.
    'sessionSettings', (
      SELECT jsonb_object_agg(name, value) FROM (
        SELECT name, CASE name WHEN 'search_path' THEN array_to_string(given, ', ') ELSE given[1] END
        FROM (
          SELECT lower(option_name), array_agg(option_value ORDER BY setrole = c.relowner DESC, setrole, setdatabase DESC)
          FROM pg_db_role_setting, pg_options_to_table(setconfig)
          WHERE c.relkind = 'm' AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
            AND lower(option_name) IN ('search_path', 'timezone', 'intervalstyle', 'default_text_search_config')
            AND (setrole IN (0, c.relowner) OR setdatabase <> 0 AND option_name = 'search_path')
          GROUP BY 1) s (name, given)) s (name, value)),
    'create', CASE
      WHEN c.relkind = 'v' THEN format('CREATE OR REPLACE VIEW %s%s AS%s', o.identity, (
        SELECT ' WITH (' || string_agg(format('%I = %L', option_name, option_value), ', ') || ')' FROM pg_options_to_table(c.reloptions)),
        rtrim(pg_get_viewdef(o.id), ';'))
      WHEN c.relkind = 'm' THEN format('CREATE MATERIALIZED VIEW %s AS%s WITH NO DATA', o.identity, rtrim(pg_get_viewdef(o.id), ';'))
      -- A constraint's index comes with the constraint, and a partition's with its parent's.
      WHEN i.indrelid IS NOT NULL AND NOT c.relispartition
        AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (o.class, o.id, 'i'))
        THEN regexp_replace(pg_get_indexdef(o.id), '^((?:"[^"]*"|[^"])*?) ON ONLY ', '\1 ON ') END,
    'facts', CASE c.relkind
      WHEN 'S' THEN (
        SELECT jsonb_build_object('options', concat_ws(' ', seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcache, seqcycle))
        FROM pg_sequence WHERE seqrelid = o.id)
      ELSE (
        SELECT jsonb_object_agg(format('column %I', attname), concat_ws(' ', format_type(atttypid, atttypmod),
          nullif(attcollation, 0)::regcollation, attnotnull, attgenerated, CASE WHEN NOT c.relispartition THEN attidentity WHEN NOT attached THEN '' END, pg_get_expr(adbin, adrelid)))
          || jsonb_build_object('partitioning', concat_ws(' ', pg_get_partkeydef(o.id), CASE WHEN attached THEN pg_get_expr(c.relpartbound, o.id) END),
            'parents', ARRAY(SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = o.id AND attached ORDER BY inhseqno)::text)
        FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
        WHERE c.relkind IN ('r', 'p') AND attrelid = o.id AND attnum > 0 AND NOT attisdropped HAVING count(*) > 0) END)
FROM wanted o JOIN pg_class c ON c.oid = o.id JOIN pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN pg_index i ON i.indexrelid = o.id,
  upper(o.type) k (keyword),
  LATERAL (SELECT format('ALTER %s %s%s ', k.keyword, CASE WHEN c.relkind IN ('r', 'p') THEN 'ONLY ' END, o.identity),
    'ALTER TABLE ONLY ' || i.indrelid::regclass || ' ') x (alter_it, alter_table),
  LATERAL (SELECT NOT EXISTS (SELECT FROM pg_inherits h WHERE inhrelid = o.id AND to_jsonb(h) @> '{"inhdetachpending": true}')) l (attached)
WHERE i.indisvalid IS NOT false
