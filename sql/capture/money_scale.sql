-- money_scale() -> how many decimals money has for an ordinary session of this role. A value is
-- stored as a whole number of the smallest unit, and our own sessions print it with two decimals.
CREATE OR REPLACE FUNCTION pgwarren.money_scale() RETURNS int LANGUAGE plpgsql SET lc_monetary = 'C' AS $$
BEGIN
  -- Null stands for the value that the session began with.
  PERFORM set_config('lc_monetary', NULL, true);
  RETURN scale(0::money::numeric);
EXCEPTION WHEN data_exception THEN
  -- The database's encoding lacks the currency's symbol, so no such session can print money.
  RETURN 2;
END $$;
