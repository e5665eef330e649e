-- wal_obstacles(rels) -> those of these tables that keep their triggers, each with the reason.
-- `check` runs the query by itself, where nothing is installed.
CREATE OR REPLACE FUNCTION pgwarren.wal_obstacles(oid[]) RETURNS TABLE (rel oid, reason text) LANGUAGE sql STABLE AS $$
  SELECT * FROM (
    SELECT c.oid, coalesce(CASE
      WHEN c.relpersistence <> 'p' THEN 'it is unlogged'
      WHEN c.relam <> (SELECT oid FROM pg_am WHERE amname = 'heap') THEN 'it has an access method other than heap'
      WHEN c.relreplident = 'i' THEN 'it has a replica identity index, which REPLICA IDENTITY FULL would replace'
      WHEN (current_setting('server_version_num')::int BETWEEN 150000 AND 150005
          OR current_setting('server_version_num')::int BETWEEN 160000 AND 160001)
        AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND atthasmissing AND NOT attisdropped)
        THEN 'before 15.6 and 16.2, PostgreSQL decodes the default of an added column as null'
      -- pg_publication_tables would wait for locks, and pg_publication_namespace is new in version 15.
      WHEN EXISTS (SELECT FROM pg_publication WHERE pubname <> 'pgwarren_wal') THEN (
        SELECT format('it is in the publication %I, whose subscribers REPLICA IDENTITY FULL would affect', min(p.pubname::text))
        FROM pg_publication p, (SELECT c.oid UNION SELECT relid FROM pg_partition_ancestors(c.oid)) line (id)
        WHERE p.pubname <> 'pgwarren_wal' AND (p.puballtables
          OR EXISTS (SELECT FROM pg_publication_rel WHERE (prrelid, prpubid) = (line.id, p.oid))
          OR EXISTS (
            SELECT FROM pg_depend of_publication JOIN pg_depend of_schema USING (classid, objid)
            WHERE classid = to_regclass('pg_catalog.pg_publication_namespace')
              AND (of_publication.refclassid, of_publication.refobjid) = (p.tableoid, p.oid)
              AND of_schema.refclassid = 'pg_namespace'::regclass
              AND of_schema.refobjid = (SELECT relnamespace FROM pg_class WHERE oid = line.id)))
        HAVING count(*) > 0) END, (
      -- Last, as guard_decoding leaves a table with no other obstacle to the publisher.
      SELECT CASE max(attgenerated::text) WHEN 's' THEN 'it has a generated column' WHEN 'v' THEN 'it has a virtual generated column' END
      FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped))
    FROM pg_class c WHERE c.oid = ANY ($1) AND c.relkind = 'r') judged (rel, reason)
  WHERE reason IS NOT NULL
$$;
