-- trigger_arguments(rel) -> what its triggers should hide: "#number" follows a column through a
-- rename, and ":name" covers one that is dropped and added again.
CREATE OR REPLACE FUNCTION pgwarren.trigger_arguments(rel oid) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT coalesce(array_agg(DISTINCT argument ORDER BY argument), '{}')
    FROM pgwarren.excluded_column e, unnest(ARRAY['#' || e.attnum, ':' || e.column_name]) argument
    WHERE e.rel = $1);
END $$;
