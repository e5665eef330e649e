-- record_size(old, new, columns) -> a log record's bytes as text, without unpacking it.
CREATE OR REPLACE FUNCTION pgwarren.record_size(old text, new text, columns text) RETURNS int LANGUAGE sql IMMUTABLE AS $$
  SELECT coalesce(octet_length(old), 0) + coalesce(octet_length(new), 0) + coalesce(octet_length(columns), 0)
$$;
