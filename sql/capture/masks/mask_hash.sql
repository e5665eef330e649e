-- mask_hash(value) -> 32 hex digits that stand for the value's text, under the key in the setting
-- pgwarren.mask_key. With no key, a mask fails or gives null. Half of the hash is left out, so
-- that it cannot be extended.
--
-- Any role may call the masks, since a query may run as its table's owner, and none calls another.
CREATE OR REPLACE FUNCTION pgwarren.mask_hash(value anyelement) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN num_nulls(value) = 0 THEN
    left(encode(sha256(convert_to(nullif(current_setting('pgwarren.mask_key'), '') || 'hash:' || format('%s', value), 'UTF8')), 'hex'), 32) END
$$;
CREATE OR REPLACE FUNCTION pgwarren.mask_hash(value text) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT left(encode(sha256(convert_to(nullif(current_setting('pgwarren.mask_key'), '') || 'hash:' || value, 'UTF8')), 'hex'), 32)
$$;
