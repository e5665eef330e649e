-- key_expression(rel) -> the expression that spells the primary key of a row called r, as in (id)=(7).
CREATE OR REPLACE FUNCTION pgwarren.key_expression(rel oid) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT coalesce(
    quote_literal('(' || string_agg(quote_ident(a.attname), ', ') || ')=(')
      || ' || concat_ws('', '', ' || string_agg('r.' || quote_ident(a.attname), ', ') || ') || '')''',
    'NULL')
  FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY (i.indkey)
  WHERE i.indrelid = rel AND i.indisprimary
$$;
