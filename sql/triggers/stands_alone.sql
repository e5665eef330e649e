-- stands_alone(rel) -> one row if a statement trigger may log the statement that begins on this table.
-- A parent's transition tables hold its children's rows too. An old snapshot cannot see a new child, but
-- it can see that the parent's row has been replaced. It gives rows so that the planner inlines it.
CREATE OR REPLACE FUNCTION pgwarren.stands_alone(rel oid) RETURNS SETOF oid LANGUAGE sql STABLE AS $$
  SELECT oid FROM pg_class
  WHERE oid = rel AND NOT relhassubclass AND (xmax = 0 OR current_setting('transaction_isolation') = 'read committed')
    AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = rel)
$$;
