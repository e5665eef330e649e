-- capture_truncate(): the TRUNCATE trigger.
-- Writes: log_event, inside the writer's transaction.
CREATE OR REPLACE FUNCTION pgwarren.capture_truncate() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF TG_NAME <> 'pgwarren_truncate_' || TG_RELID::text THEN
    RETURN NULL;
  ELSIF pg_sequence_last_value('pgwarren.log_segment') = -1 THEN
    PERFORM pgwarren.refuse_write(TG_TABLE_SCHEMA, TG_TABLE_NAME);
  ELSE
    INSERT INTO pgwarren.log_event (kind, rel, seq) VALUES ('truncate', TG_RELID, pgwarren.truncation_order());
    -- An earlier trigger has put rows back, which replicas would discard with the rest. They copy.
    IF pg_relation_size(TG_RELID) > 0 THEN
      INSERT INTO pgwarren.log_event (kind, rel, payload)
      VALUES ('captured', TG_RELID, pgwarren.trigger_mark(TG_RELID));
    END IF;
    PERFORM pgwarren.ring();
  END IF;
  RETURN NULL;
END $$;
