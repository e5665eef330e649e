-- mask_month(value) -> the start of its month, in the same type. A time zone's month is that of UTC.
CREATE OR REPLACE FUNCTION pgwarren.mask_month(value date) RETURNS date LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT date_trunc('month', value::timestamp)::date
$$;
CREATE OR REPLACE FUNCTION pgwarren.mask_month(value timestamp) RETURNS timestamp LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT date_trunc('month', value)
$$;
CREATE OR REPLACE FUNCTION pgwarren.mask_month(value timestamptz) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT date_trunc('month', value AT TIME ZONE 'UTC') AT TIME ZONE 'UTC'
$$;
