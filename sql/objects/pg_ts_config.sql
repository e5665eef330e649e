-- Text search configurations.
SELECT o.id, 'TEXT SEARCH CONFIGURATION', c.cfgowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', c.cfgname,
    'create', concat(format('CREATE TEXT SEARCH CONFIGURATION %s (parser = %s)', o.identity, p.identity), (
      SELECT string_agg(format(E';\nALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %I WITH %s', o.identity, alias, dictionaries), '' ORDER BY tokid)
      FROM (
        SELECT t.tokid, t.alias, string_agg(m.mapdict::regdictionary::text, ', ' ORDER BY m.mapseqno) AS dictionaries
        FROM pg_ts_config_map m JOIN ts_token_type(c.cfgparser) t ON t.tokid = m.maptokentype
        WHERE m.mapcfg = o.id GROUP BY t.tokid, t.alias) mappings)))
FROM wanted o JOIN pg_ts_config c ON c.oid = o.id JOIN pg_namespace n ON n.oid = c.cfgnamespace,
  pg_identify_object('pg_ts_parser'::regclass, c.cfgparser, 0) p
