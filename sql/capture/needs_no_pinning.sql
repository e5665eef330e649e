-- needs_no_pinning(output functions) -> whether they give the same text under the session's settings as under
-- those of row_literals, if the time zone is the same. Any function that is not listed may depend on any setting.
-- The planner inlines this, and of a constant argument keeps only the tests that are needed.
CREATE OR REPLACE FUNCTION pgwarren.needs_no_pinning(outputs oid[]) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT outputs <@ '{boolout, int2out, int4out, int8out, oidout, numeric_out, textout, varcharout, bpcharout, nameout,
      uuid_out, json_out, jsonb_out, enum_out, time_out, inet_out, cidr_out, macaddr_out, bit_out, varbit_out, tsvectorout,
      date_out, timestamp_out, timestamptz_out, interval_out, float4out, float8out, byteaout}'::regproc[]::oid[]
    AND (NOT outputs && '{date_out, timestamp_out, timestamptz_out}'::regproc[]::oid[] OR starts_with(current_setting('DateStyle'), 'ISO'))
    AND ('interval_out'::regproc <> ALL (outputs) OR current_setting('IntervalStyle') = 'postgres')
    AND (NOT outputs && '{float4out, float8out}'::regproc[]::oid[] OR current_setting('extra_float_digits') IN ('1', '2', '3'))
    AND ('byteaout'::regproc <> ALL (outputs) OR current_setting('bytea_output') = 'hex')
$$;
