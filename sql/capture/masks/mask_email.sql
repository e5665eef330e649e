-- mask_email(value) -> an address that stands for this one, at a domain that takes no mail.
CREATE OR REPLACE FUNCTION pgwarren.mask_email(value text) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT left(encode(sha256(convert_to(nullif(current_setting('pgwarren.mask_key'), '') || 'email:' || value, 'UTF8')), 'hex'), 32)
    || '@example.invalid'
$$;
