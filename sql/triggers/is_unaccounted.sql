-- is_unaccounted(sum of marks, highest mark, records of the row trigger) -> whether one transaction's rows
-- of a table may be missing or logged twice: its marks do not add up, or both kinds of trigger have logged.
CREATE OR REPLACE FUNCTION pgwarren.is_unaccounted(balance bigint, highest int, by_row bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
  SELECT balance <> 0 OR highest = 1 AND by_row > 0
$$;
