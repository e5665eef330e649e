-- capture_begin(): the BEFORE STATEMENT trigger, which decides who logs this statement's rows.
--
-- The row trigger logs every row, unless its table is listed in the setting pgwarren.statements. So a
-- write that fires no statement trigger, as through a parent or by a subscription, is logged by row.
-- This lists the table and opens a mark in the log; capture_statement logs the rows and undoes both.
--
-- Any role can change a setting, and PostgreSQL skips the AFTER STATEMENT trigger of a statement that
-- stops at a row limit. The marks show either: see unaccounted_tables.
-- Writes: the current log segment, inside the writer's transaction.
CREATE OR REPLACE FUNCTION pgwarren.capture_begin() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  entry constant text := ' ' || TG_RELID::text || ' ';
  listed text := coalesce(current_setting('pgwarren.statements', true), '');
  segment bigint;
BEGIN
  -- A trigger that came along in a dump is named for another table's id.
  PERFORM FROM pgwarren.stands_alone(TG_RELID) WHERE TG_NAME = 'pgwarren_begin_' || TG_RELID::text;
  IF NOT FOUND THEN
    listed := set_config('pgwarren.statements', replace(listed, entry, ''), true);
    RETURN NULL;
  END IF;

  segment := pg_sequence_last_value('pgwarren.log_segment');
  IF segment = 0 THEN
    INSERT INTO pgwarren.log_0 (rel, changes, opens) VALUES (TG_RELID, 0, 1);
  ELSIF segment = 1 THEN
    INSERT INTO pgwarren.log_1 (rel, changes, opens) VALUES (TG_RELID, 0, 1);
  ELSIF segment = 2 THEN
    INSERT INTO pgwarren.log_2 (rel, changes, opens) VALUES (TG_RELID, 0, 1);
  ELSIF segment = 3 THEN
    INSERT INTO pgwarren.log_3 (rel, changes, opens) VALUES (TG_RELID, 0, 1);
  ELSE
    PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
  END IF;
  -- Statements that stop at a row limit stay listed, so the list is cut off.
  listed := set_config('pgwarren.statements', left(entry || listed, 8000), true);
  RETURN NULL;
END $$;
