-- suits_statement_triggers(rel) -> whether they can capture the table, and cost its writers less than
-- row triggers. Version 13 goes by the first alone, since it cannot change a trigger without blocking readers.
CREATE OR REPLACE FUNCTION pgwarren.suits_statement_triggers(rel oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN NOT pgwarren.in_tree(rel) AND NOT pgwarren.misled_by_marks(rel) AND NOT pgwarren.suits_wal(rel) AND NOT EXISTS (
    SELECT FROM pgwarren.watched
    WHERE key = 'table:' || rel AND (by_row OR traffic > 0 AND current_setting('server_version_num')::int >= 140000));
END $$;
