-- trigger_mark(rel) -> the table's mark from installed_triggers. Null while writes may go unlogged.
CREATE OR REPLACE FUNCTION pgwarren.trigger_mark(rel oid) RETURNS text LANGUAGE plpgsql STABLE
-- Until it is next analyzed, pg_trigger may look empty, and would be read whole for each table.
SET enable_seqscan = off SET jit = off AS $$
BEGIN
  RETURN (SELECT t.mark FROM pgwarren.installed_triggers() t WHERE t.rel = trigger_mark.rel);
END $$;
