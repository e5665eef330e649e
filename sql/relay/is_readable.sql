-- is_readable(text) -> whether a relay can fetch it. Inlined, it costs a UTF-8 database nothing.
CREATE OR REPLACE FUNCTION pgwarren.is_readable(value text) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT getdatabaseencoding() = 'UTF8' OR pgwarren.route_is_utf8(value)
$$;
