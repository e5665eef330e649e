-- What a table's trigger must leave out, for it or for any of its partitions.
--
-- Result: '=name' and '#number' for each column, or null if there is none
CREATE OR REPLACE FUNCTION pgwarren.hidden_in(target regclass) RETURNS text[] LANGUAGE sql STABLE AS $$
  SELECT array_agg(DISTINCT mark ORDER BY mark)
  FROM pgwarren.hidden_column h
    LEFT JOIN pg_attribute a ON a.attrelid = target AND a.attname = h.current_name AND NOT a.attisdropped,
    unnest(ARRAY['=' || h.column_name, '=' || a.attname, '#' || a.attnum]) mark
  WHERE mark IS NOT NULL AND target IN (SELECT h.rel UNION ALL SELECT pg_partition_ancestors(h.rel))
$$;
