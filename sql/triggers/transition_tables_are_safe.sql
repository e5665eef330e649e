-- transition_tables_are_safe() -> whether statement triggers can log every row here, and fail no statement.
CREATE OR REPLACE FUNCTION pgwarren.transition_tables_are_safe() RETURNS boolean LANGUAGE sql STABLE AS $$
  -- Earlier minor versions leave a MERGE's rows out of the transition tables, if the statement has a
  -- WITH that writes to the same table.
  SELECT version >= CASE version / 10000 WHEN 15 THEN 150016 WHEN 16 THEN 160012 WHEN 17 THEN 170008
      WHEN 18 THEN 180002 ELSE 0 END
    -- A large statement's transition tables are temporary files, so a limit on those could fail it.
    AND NOT EXISTS (SELECT FROM pg_settings WHERE name = 'temp_file_limit' AND reset_val <> '-1')
    AND NOT EXISTS (
      SELECT FROM pg_db_role_setting, unnest(setconfig) setting
      WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
        AND starts_with(setting, 'temp_file_limit=') AND setting <> 'temp_file_limit=-1')
  FROM CAST(current_setting('server_version_num') AS int) version
$$;
