-- row_literals(old, new, visible) -> the two rows as literals, under the settings that capture_row does not pin
-- itself. An absent row stays null. If some columns are excluded, "visible" names the others.
CREATE OR REPLACE FUNCTION pgwarren.row_literals(old_row anyelement, new_row anyelement, visible text[]) RETURNS text[]
LANGUAGE plpgsql
SET DateStyle = 'ISO, MDY'
SET IntervalStyle = 'postgres'
SET extra_float_digits = 3
SET bytea_output = 'hex'
SET lc_monetary = 'C'
SET quote_all_identifiers = off
AS $$
DECLARE
  literals text[];
BEGIN
  IF visible IS NULL THEN
    RETURN ARRAY[textin(record_out(old_row)), textin(record_out(new_row))];
  END IF;
  EXECUTE format('SELECT ARRAY[%s, %s]',
    CASE num_nulls(old_row) WHEN 1 THEN 'NULL' ELSE 'textin(record_out(ROW('
      || format(substr(repeat(',($1).%I', cardinality(visible)), 2), VARIADIC visible) || ')))' END,
    CASE num_nulls(new_row) WHEN 1 THEN 'NULL' ELSE 'textin(record_out(ROW('
      || format(substr(repeat(',($2).%I', cardinality(visible)), 2), VARIADIC visible) || ')))' END)
  INTO literals USING old_row, new_row;
  RETURN literals;
END $$;
