-- changed_rows(rel, since, own_batch, own_changes, later, identity) -> once each, the identity of every old
-- and new row that the table's changes have had after the batch "since", up to the later
-- snapshot. An identity is the literal of some columns, each given by all the names that it has had.
-- A null says that the log cannot tell. The caller's snapshot does not see the row of its own batch.
DROP FUNCTION IF EXISTS pgwarren.changed_rows(oid, bigint, bigint, bigint, json);
CREATE OR REPLACE FUNCTION pgwarren.changed_rows(rel oid, since bigint, own_batch bigint, own_changes bigint,
  later pg_snapshot, identity json) RETURNS SETOF text LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off AS $$
DECLARE
  earlier constant pg_snapshot := (SELECT snapshot FROM pgwarren.batch WHERE number = since);
BEGIN
  IF since = own_batch THEN
    RETURN;
  -- Counting also locks the log, so that what it has found cannot be truncated.
  ELSIF earlier IS NULL
    OR (SELECT coalesce(sum(changes), 0) FROM pgwarren.changes_between(earlier, later))
      <> own_changes + (SELECT coalesce(sum(changes), 0) FROM pgwarren.batch WHERE number > since AND number < own_batch)
    OR EXISTS (
      SELECT FROM pgwarren.events_between(earlier, later) e
      WHERE e.rel = changed_rows.rel AND e.kind IN ('truncate', 'unreadable')) THEN
    RETURN NEXT NULL;
    RETURN;
  END IF;

  RETURN QUERY
  WITH layouts AS MATERIALIZED (
    SELECT columns, places, (SELECT max(place) FROM unnest(places) place) AS most,
      places = ARRAY(SELECT generate_series(1, json_array_length(list))) AS whole
    FROM (SELECT DISTINCT c.columns FROM pgwarren.changes_between(earlier, later) c WHERE c.rel = changed_rows.rel) l,
      CAST(CASE WHEN starts_with(columns, '[') THEN columns
        ELSE (SELECT y.names FROM pgwarren.layout y WHERE y.number = columns::int) END AS json) list,
      LATERAL (SELECT ARRAY(
        SELECT (
          SELECT CASE count(*) WHEN 1 THEN min(place)::int END
          FROM json_array_elements_text(list) WITH ORDINALITY n (name, place)
          WHERE name IN (SELECT json_array_elements_text(names)))
        FROM json_array_elements(identity) WITH ORDINALITY i (names, number) ORDER BY number)) p (places))
  SELECT DISTINCT CASE
    WHEN l.columns IS NULL OR array_position(places, NULL) IS NOT NULL THEN NULL
    WHEN whole THEN literal
    WHEN cardinality(places) = 1 THEN '(' || (pgwarren.literal_fields(literal, most))[most] || ')'
    ELSE (
      SELECT '(' || string_agg(fields[place], ',' ORDER BY number) || ')'
      FROM pgwarren.literal_fields(literal, most) fields, unnest(places) WITH ORDINALITY p (place, number)) END
  FROM pgwarren.changes_between(earlier, later) c
    LEFT JOIN layouts l USING (columns),
    unnest(ARRAY[c.old, c.new]) image,
    json_array_elements_text(
      CASE left(image, 1) WHEN '[' THEN image::json WHEN '(' THEN to_json(ARRAY[image]) ELSE ('[' || image || ']')::json END) literal
  WHERE c.rel = changed_rows.rel;
END $$;
