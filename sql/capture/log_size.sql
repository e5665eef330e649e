-- log_size() -> the bytes that the change log takes on disk.
CREATE OR REPLACE FUNCTION pgwarren.log_size() RETURNS bigint LANGUAGE sql AS $$
  SELECT sum(pg_total_relation_size(format('pgwarren.log_%s', segment)::regclass))::bigint
  FROM generate_series(0, 3) segment
$$;
