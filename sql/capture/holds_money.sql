-- holds_money(id) -> whether this type is money, or a domain, array or composite type made of it.
CREATE OR REPLACE FUNCTION pgwarren.holds_money(id oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF id < 16384 THEN
    RETURN id IN ('money'::regtype, 'money[]'::regtype);
  END IF;
  RETURN EXISTS (
    SELECT FROM pg_type t LEFT JOIN pg_attribute a ON a.attrelid = t.typrelid AND a.attnum > 0
    WHERE t.oid = id AND pgwarren.holds_money(coalesce(a.atttypid, nullif(t.typbasetype, 0), t.typelem)));
END $$;
