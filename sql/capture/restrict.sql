-- Only the owner may use any of this. Default privileges could otherwise let another role read or
-- forge log records, or attach a capture function to a table of its own.
DO $$
DECLARE
  granted record;
BEGIN
  FOR granted IN
    SELECT 'FUNCTION ' || p.oid::regprocedure AS object, a.grantee
    FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
    WHERE p.pronamespace = 'pgwarren'::regnamespace AND a.grantee <> p.proowner AND p.proname IN (
      'ancestors', 'birth_mark', 'capture_row', 'capture_table', 'capture_truncate',
      'captured_relations', 'changes_between', 'clean_log', 'describe', 'describe_columns',
      'describe_constraints', 'describe_indexes', 'describe_sequence', 'describe_table', 'describe_type',
      'events_between', 'exclude_columns', 'extend_exclusions', 'follow_ddl', 'hidden_columns', 'is_original',
      'log_sequences', 'log_size', 'measure', 'needs_of', 'note_unreadable', 'object_key',
      'object_marks', 'refuse_write', 'ring', 'survey', 'table_facts', 'trigger_arguments',
      'trigger_mark', 'wanted_relations')
    UNION
    SELECT 'TABLE ' || c.oid::regclass, a.grantee
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.relnamespace = 'pgwarren'::regnamespace AND a.grantee <> c.relowner AND c.relname IN (
      'origin', 'installation', 'pattern', 'exclusion', 'excluded_column', 'log_segment', 'doorbell',
      'log_0', 'log_1', 'log_2', 'log_3', 'log', 'log_event', 'batch', 'era', 'definition',
      'watched', 'canary', 'replica', 'request', 'request_id_seq')
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s', granted.object,
      CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
  END LOOP;
END $$;
