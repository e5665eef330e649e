-- dumped_relations() -> capture's own tables and sequences, all of which pg_dump must read.
CREATE OR REPLACE FUNCTION pgwarren.dumped_relations() RETURNS regclass[] LANGUAGE sql STABLE AS $$
  SELECT array_agg(oid::regclass) FROM pg_class
  WHERE relnamespace = 'pgwarren'::regnamespace AND relkind IN ('r', 'p', 'S')
    AND (relname = 'capture_version' OR regexp_replace(relname, '_id_seq$', '') = ANY ({{names}}))
$$;
