-- captured_relations() -> the keys of the wanted relations that replicas may be told about: all but
-- the tables that are still waiting for their triggers.
CREATE OR REPLACE FUNCTION pgwarren.captured_relations() RETURNS SETOF text LANGUAGE sql STABLE AS $$
  SELECT key
  FROM pgwarren.wanted_relations() w, concat(CASE w.kind WHEN 'S' THEN 'sequence:' ELSE 'table:' END, w.rel) key
  WHERE w.kind <> 'r' OR key IN (SELECT x.key FROM pgwarren.watched x) OR pgwarren.trigger_mark(w.rel) IS NOT NULL
$$;
