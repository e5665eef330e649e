-- statement_triggers_are_safe() -> whether this database may have statement triggers at all. In a replica, an
-- applier of release 0.1.0 would take them for the user's, and demand the right to silence them.
CREATE OR REPLACE FUNCTION pgwarren.statement_triggers_are_safe() RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT pgwarren.transition_tables_are_safe()
    AND (NOT EXISTS (SELECT FROM pg_class WHERE relname = 'position' AND relnamespace = 'pgwarren'::regnamespace)
      OR (SELECT promoted_at IS NOT NULL FROM pgwarren.installation))
$$;
