-- follow_ddl(): the event trigger. Captures a new table before its first row, and tells the
-- publisher which batch holds DDL. The publisher also watches the catalog, so an error here does not fail
-- the DDL. The exception is a lock that guard_decoding could not get: it is better tried again than that writes fail.
-- Writes: log_event.
CREATE OR REPLACE FUNCTION pgwarren.follow_ddl() RETURNS event_trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  command record;
  unguarded boolean;
  -- An unnamed cursor would use up one of the names that the application's own are given.
  commands refcursor := 'pgwarren commands';
BEGIN
  IF TG_TAG IN ('ALTER TABLE', 'CREATE PUBLICATION', 'ALTER PUBLICATION') AND EXISTS (
      SELECT FROM pg_event_trigger WHERE evtname = 'pgwarren_wal' UNION ALL SELECT FROM pg_publication WHERE pubname = 'pgwarren_wal') THEN
    BEGIN
      PERFORM pgwarren.guard_decoding(TG_TAG);
    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
      unguarded := true;
      RAISE;
    WHEN OTHERS THEN
      NULL;
    END;
  END IF;
  IF pg_sequence_last_value('pgwarren.log_segment') = -1
      OR (SELECT bool_and(schema_name IS NOT DISTINCT FROM 'pg_temp' AND NOT pgwarren.in_tree(objid))
          FROM pg_event_trigger_ddl_commands())
      OR NOT pgwarren.is_original() THEN
    RETURN;
  END IF;
  INSERT INTO pgwarren.log_event (kind) VALUES ('ddl');
  PERFORM pgwarren.ring();
  IF TG_TAG = 'CREATE TRIGGER' THEN
    RETURN;
  END IF;
  BEGIN
    -- Whoever may no longer read a captured table may no longer read the log.
    PERFORM pgwarren.close_log(objid) FROM (
      SELECT DISTINCT objid FROM pg_event_trigger_ddl_commands()
      WHERE command_tag = 'REVOKE' AND object_type IN ('TABLE', 'SCHEMA')
        OR command_tag = 'ALTER TABLE' AND pgwarren.trigger_mark(objid) IS NOT NULL) changed;
  EXCEPTION WHEN OTHERS THEN
    NULL;
  END;

  OPEN commands FOR
    SELECT DISTINCT objid AS rel, command_tag AS tag FROM pg_event_trigger_ddl_commands()
    WHERE classid = 'pg_class'::regclass AND object_type IN ('table', 'table column', 'foreign table');
  LOOP
    FETCH commands INTO command;
    EXIT WHEN NOT FOUND;
    BEGIN
      -- Statement triggers cannot account for writes through a parent, however briefly the link lasts.
      INSERT INTO pgwarren.log_event (kind, rel)
      SELECT 'linked', member FROM pg_inherits, unnest(ARRAY[inhrelid, inhparent]) member
      WHERE inhrelid = command.rel AND pg_partition_root(command.rel) IS NULL
        AND EXISTS (SELECT FROM pg_trigger WHERE tgrelid = member AND tgname = 'pgwarren_insert_' || member);
      IF command.tag = 'ALTER TABLE' THEN
        -- Change records name their columns, so the publisher must know if a name changed hands.
        INSERT INTO pgwarren.log_event (kind, rel, payload)
        SELECT 'names', command.rel, json_object_agg(attname, attnum) FROM pg_attribute
        WHERE attrelid = command.rel AND attnum > 0 AND NOT attisdropped HAVING count(*) > 0;
        PERFORM pgwarren.extend_exclusions(command.rel) WHERE EXISTS (SELECT FROM pgwarren.exclusion);
      ELSIF command.tag IN ('CREATE TABLE', 'CREATE TABLE AS', 'SELECT INTO')
          AND EXISTS (SELECT FROM pgwarren.wanted_relations(command.rel) WHERE kind = 'r') THEN
        PERFORM pgwarren.exclude_columns(command.rel);
        PERFORM pgwarren.capture_table(command.rel);
        IF pg_relation_size(command.rel) = 0 THEN
          INSERT INTO pgwarren.log_event (kind, rel, payload)
          VALUES ('born', command.rel, pgwarren.birth_mark(command.rel));
        END IF;
      END IF;
    EXCEPTION WHEN OTHERS THEN
      NULL;
    END;
  END LOOP;
  CLOSE commands;
EXCEPTION WHEN OTHERS THEN
  IF unguarded THEN
    RAISE;
  END IF;
END $$;
