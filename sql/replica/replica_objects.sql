-- replica_objects() -> the schemas, and the objects that tables can need, which the replica has.
CREATE OR REPLACE FUNCTION pgwarren.replica_objects()
RETURNS TABLE (kind text, schema_name name, object_name name, arguments text) LANGUAGE sql STABLE
SET search_path = pg_catalog SET quote_all_identifiers = off AS $$
  SELECT o.kind, n.nspname, o.name, o.arguments
  FROM (
    SELECT 'schema', oid, nspname, '' FROM pg_namespace
    UNION ALL SELECT 'extension', extnamespace, extname, '' FROM pg_extension
    UNION ALL SELECT 'type', typnamespace, typname, '' FROM pg_type WHERE oid >= 16384 AND typcategory <> 'A' OR typtype = 'd'
    UNION ALL SELECT 'sequence', relnamespace, relname, '' FROM pg_class WHERE relkind = 'S'
    UNION ALL SELECT 'collation', collnamespace, collname, '' FROM pg_collation WHERE oid >= 16384
    UNION ALL SELECT 'function', pronamespace, proname, oidvectortypes(proargtypes) FROM pg_proc WHERE oid >= 16384
    UNION ALL SELECT 'text_search_configuration', cfgnamespace, cfgname, '' FROM pg_ts_config WHERE oid >= 16384
    UNION ALL SELECT 'text_search_dictionary', dictnamespace, dictname, '' FROM pg_ts_dict WHERE oid >= 16384
  ) o (kind, namespace, name, arguments) JOIN pg_namespace n ON n.oid = o.namespace
$$;
