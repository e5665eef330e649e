-- logged_tables() -> of the tables whose rows reach the log, one for each different set of rights.
CREATE OR REPLACE FUNCTION pgwarren.logged_tables() RETURNS oid[] LANGUAGE sql STABLE AS $$
  SELECT ARRAY(
    SELECT min(oid) FROM pg_class
    WHERE oid IN (
      SELECT rel FROM pgwarren.wanted_relations() WHERE kind = 'r'
      UNION ALL SELECT tgrelid FROM pg_trigger WHERE starts_with(tgname, 'pgwarren_'))
    GROUP BY relacl::text, relowner, relnamespace, relrowsecurity, relforcerowsecurity)
$$;
