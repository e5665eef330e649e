-- The tables and sequences in which extensions keep users' data, and the query that pg_dump would read each with.
SELECT c.oid, format('%s.%I', relnamespace::regnamespace, relname), t.extension, 'extension ' || quote_ident(extname), probe,
  CASE relkind WHEN 'S' THEN format('SELECT concat(last_value, '', '', is_called::text) FROM %s.%I', relnamespace::regnamespace, relname)
    ELSE format('SELECT format(''%%s'', ROW(%2$I.*)) FROM ONLY %1$s.%2$I %3$s', relnamespace::regnamespace, relname, condition) END,
  CASE WHEN relkind <> 'S' THEN (
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') END,
  CASE WHEN NOT pg_has_role(relowner, current_user, 'MEMBER') THEN format('its owner could run code as role %I', current_user)
    ELSE format('role %I may not read it', current_user) END
FROM ({{tables}}) t JOIN pg_class c USING (oid) JOIN pg_extension e ON e.oid = t.extension
ORDER BY c.oid
