-- Removes capture. The triggers go with their functions; hstore stays, as others may use it by now.
DROP FUNCTION IF EXISTS pgwarren.follow_ddl CASCADE;
DROP FUNCTION IF EXISTS
  pgwarren.ancestors, pgwarren.birth_mark, pgwarren.capture_row, pgwarren.capture_table,
  pgwarren.capture_truncate, pgwarren.captured_relations, pgwarren.changes_between,
  pgwarren.clean_log, pgwarren.describe, pgwarren.describe_columns, pgwarren.describe_constraints,
  pgwarren.describe_indexes, pgwarren.describe_sequence, pgwarren.describe_table,
  pgwarren.describe_type, pgwarren.events_between, pgwarren.exclude_columns,
  pgwarren.extend_exclusions, pgwarren.hidden_columns,
  pgwarren.is_original, pgwarren.log_sequences, pgwarren.log_size, pgwarren.measure,
  pgwarren.needs_of, pgwarren.note_unreadable, pgwarren.object_key, pgwarren.object_marks,
  pgwarren.refuse_write, pgwarren.ring, pgwarren.survey, pgwarren.table_facts,
  pgwarren.trigger_arguments, pgwarren.trigger_mark, pgwarren.wanted_relations
CASCADE;
DROP TABLE IF EXISTS
  pgwarren.origin, pgwarren.installation, pgwarren.pattern, pgwarren.exclusion,
  pgwarren.excluded_column, pgwarren.log_0, pgwarren.log_1, pgwarren.log_2, pgwarren.log_3,
  pgwarren.log_event, pgwarren.batch, pgwarren.era, pgwarren.definition, pgwarren.watched,
  pgwarren.canary, pgwarren.replica, pgwarren.request
CASCADE;
DROP SEQUENCE IF EXISTS pgwarren.log_segment, pgwarren.doorbell;
DROP SEQUENCE IF EXISTS pgwarren.log_order;  -- Release 0.1.0.
DO $$
DECLARE
  ours regoperator;
BEGIN
  FOR ours IN SELECT oid FROM pg_operator WHERE oprnamespace = 'pgwarren'::regnamespace AND oprname IN ('@', '-', '#')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = oid AND deptype = 'e')
  LOOP
    EXECUTE format('DROP OPERATOR %s', ours);
  END LOOP;
END $$;
