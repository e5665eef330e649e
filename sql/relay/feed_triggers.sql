-- The triggers that a feed has on each table.
--
-- Result: the table, the function, its source, a text that changes when a trigger is touched, whether
--         there are statement triggers for rows, and whether any is disabled
CREATE OR REPLACE FUNCTION pgwarren.feed_triggers(route_id int, one oid DEFAULT NULL)
RETURNS TABLE (rel oid, handler regprocedure, source text, mark text, by_statement boolean, disabled boolean)
LANGUAGE sql STABLE AS $$
  SELECT t.tgrelid, p.oid::regprocedure, min(p.prosrc), string_agg(t.xmin::text, ' ' ORDER BY t.tgname),
    bool_or(t.tgnewtable IS NOT NULL), bool_or(t.tgenabled IN ('D', 'R'))
  FROM pg_proc p JOIN pg_trigger t ON t.tgfoid = p.oid
  WHERE p.pronamespace = 'pgwarren'::regnamespace AND starts_with(p.proname, 'route_' || route_id || '_')
    AND (one IS NULL OR t.tgrelid = one)
  GROUP BY 1, p.oid
$$;
