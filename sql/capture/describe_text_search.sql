-- describe_text_search(id) -> a text search configuration's or dictionary's definition as JSON.
-- "settings" brings an existing one up to date. It travels as a function that only "uses" leads to,
-- which is how an applier that does not know these objects comes to ignore them.
CREATE OR REPLACE FUNCTION pgwarren.describe_text_search(id oid) RETURNS json LANGUAGE sql STABLE AS $$
  SELECT json_build_object('kind', 'function', 'id', id::bigint,
    'name', json_build_object('schema', n.nspname, 'name', o.name),
    'arguments', '',
    'statement', format('CREATE TEXT SEARCH %s %I.%I (%s)', o.form, n.nspname, o.name, o.options),
    'needs', pgwarren.needs_of(o.catalog, id),
    'textSearch', json_build_object('form', o.form, 'settings', ARRAY(
      SELECT format('ALTER TEXT SEARCH %s %I.%I %s', o.form, n.nspname, o.name, s)
      FROM unnest(o.settings) s WHERE s IS NOT NULL)))
  FROM (
    SELECT 'pg_ts_config'::regclass, 'CONFIGURATION', c.cfgnamespace, c.cfgname,
      format('PARSER = %s.%I', p.prsnamespace::regnamespace, p.prsname),
      (SELECT 'DROP MAPPING IF EXISTS FOR ' || string_agg(quote_ident(alias), ', ') FROM ts_token_type(p.oid)) || ARRAY(
        SELECT format('ADD MAPPING FOR %I WITH %s', t.alias, string_agg(m.mapdict::regdictionary::text, ', ' ORDER BY m.mapseqno))
        FROM pg_ts_config_map m JOIN ts_token_type(p.oid) t ON t.tokid = m.maptokentype
        WHERE m.mapcfg = id GROUP BY t.alias ORDER BY t.alias)
    FROM pg_ts_config c JOIN pg_ts_parser p ON p.oid = c.cfgparser WHERE c.oid = id
    UNION ALL
    SELECT 'pg_ts_dict', 'DICTIONARY', d.dictnamespace, d.dictname,
      concat_ws(', ', format('TEMPLATE = %s.%I', t.tmplnamespace::regnamespace, t.tmplname), d.dictinitoption),
      -- An option with no value is removed. These are the options of PostgreSQL's own templates.
      ARRAY['(' || concat_ws(', ', 'stopwords, accept, casesensitive, maxlen, rejectlong, absval, matchorig, '
        'matchsynonyms, keeporig, keepsynonyms', d.dictinitoption) || ')']
    FROM pg_ts_dict d JOIN pg_ts_template t ON t.oid = d.dicttemplate WHERE d.oid = id
  ) o (catalog, form, namespace, name, options, settings) JOIN pg_namespace n ON n.oid = o.namespace
$$;
