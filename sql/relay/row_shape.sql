-- row_shape(null row, rel, as_text) -> JSON of its columns' names and types, the tables that it is a partition of,
-- and how its values are put. Like column_names, it is current at any isolation level, and runs when it is planned.
CREATE OR REPLACE FUNCTION pgwarren.row_shape(template anyelement, rel oid, as_text boolean) RETURNS text
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  names constant json := pgwarren.route_column_names(template);
  types json;
BEGIN
  EXECUTE (
    SELECT format('SELECT to_json(ARRAY[%s]::bigint[]) FROM (SELECT ($1).*) r', string_agg(format('pg_typeof(r.%I)::oid', name), ', '))
    FROM json_array_elements_text(names) name) INTO types USING template;
  RETURN format('{"columns":%s,"types":%s,"parents":%s,"text":%s}', names, types,
    to_json(ARRAY(SELECT relid::oid::bigint FROM pg_partition_ancestors(rel) WHERE relid <> rel)), as_text::text);
END $$;
