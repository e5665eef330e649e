-- emit for a payload of another type, such as json or bigint. The cast runs as the caller.
CREATE OR REPLACE FUNCTION pgwarren.emit(name text, payload anyelement) RETURNS void
LANGUAGE sql AS $$
  SELECT pgwarren.emit(name, payload::pg_catalog.text)
$$;
