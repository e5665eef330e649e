-- column_types(null row) -> the types of its fields. Like column_names, it is current at any isolation level,
-- and runs when a trigger's expression is planned: see table_of.
CREATE OR REPLACE FUNCTION pgwarren.column_types(template anyelement) RETURNS oid[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  types oid[];
BEGIN
  EXECUTE (
    SELECT format('SELECT ARRAY[%s]::oid[]', string_agg(format('pg_typeof(($1).%I)', name), ', '))
    FROM json_array_elements_text(pgwarren.column_names(template)::json) name) INTO types USING template;
  RETURN types;
END $$;
