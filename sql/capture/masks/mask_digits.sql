-- mask_digits(value) -> the text with other digits in place of its own. They depend on all of its
-- digits and on nothing else, so one number in two formats gets the same ones.
CREATE OR REPLACE FUNCTION pgwarren.mask_digits(value text) RETURNS text LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
  seed constant text := nullif(current_setting('pgwarren.mask_key'), '') || 'digits:' || regexp_replace(value COLLATE "C", '[^0-9]', '', 'g');
  masked text := '';
  symbol text COLLATE "C";
  place int := 0;
  hash bytea;
BEGIN
  FOREACH symbol IN ARRAY string_to_array(value COLLATE "C", NULL) LOOP
    IF symbol BETWEEN '0' AND '9' THEN
      IF place % 8 = 0 THEN
        hash := sha256(convert_to(seed || ':' || place::text, 'UTF8'));
      END IF;
      symbol := (get_byte(hash, place % 8 * 2) * 256 + get_byte(hash, place % 8 * 2 + 1)) % 10;
      place := place + 1;
    END IF;
    masked := masked || symbol;
  END LOOP;
  RETURN masked;
END $$;
