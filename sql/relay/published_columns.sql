-- published_columns(rel) -> the names of the columns that a publisher excludes from it. Its triggers' arguments show
-- that to every role, and from the moment that it holds.
CREATE OR REPLACE FUNCTION pgwarren.published_columns(rel oid) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN pgwarren.route_hidden_columns(rel, ARRAY(
    SELECT convert_from(decode(argument[1], 'hex'), getdatabaseencoding())
    FROM pg_trigger, regexp_matches(encode(tgargs, 'hex'), '((?:[^0].|0[^0])+)00', 'g') argument
    WHERE tgrelid = rel AND tgname = ('pgwarren_capture_' || rel)::name AND tgnargs > 0));
END $$;
