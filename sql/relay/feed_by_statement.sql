-- Whether statement triggers see all of a table's changes, and can fail none. They miss writes that go
-- through a parent. Some minor versions lose a MERGE's rows, and large transition tables are temporary files.
CREATE OR REPLACE FUNCTION pgwarren.feed_by_statement(target oid) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = target) AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhparent = target)
    AND (SELECT relkind = 'r' FROM pg_class WHERE oid = target)
    AND NOT current_setting('server_version_num')::int <@ ANY ('{"[150000,150016)", "[160000,160012)", "[170000,170008)", "[180000,180002)"}'::int4range[])
    AND current_setting('temp_file_limit') = '-1'
    AND NOT EXISTS (SELECT FROM pg_db_role_setting, unnest(setconfig) s WHERE s ~ '^temp_file_limit=[^-]')
$$;
