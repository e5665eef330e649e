-- output_functions(types) -> the functions that print their values, or an array's elements. A domain has its
-- base type's. Zero stands for a type that the snapshot cannot see.
CREATE OR REPLACE FUNCTION pgwarren.output_functions(types oid[]) RETURNS oid[] LANGUAGE plpgsql IMMUTABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  type oid;
  output oid;
  outputs oid[] := '{}';
BEGIN
  FOREACH type IN ARRAY types LOOP
    LOOP
      SELECT typoutput, typelem INTO output, type FROM pg_type WHERE oid = type;
      EXIT WHEN output IS DISTINCT FROM 'array_out'::regproc;
    END LOOP;
    outputs := outputs || coalesce(output, 0);
  END LOOP;
  RETURN outputs;
END $$;
