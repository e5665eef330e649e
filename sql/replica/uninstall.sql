-- Removes what the appliers of every stream keep. The replicated tables stay.
DROP FUNCTION IF EXISTS
  pgwarren.replica_objects, pgwarren.replica_table_shape,
  pgwarren.replica_set_sequences, pgwarren.replica_advance_sequences;
DROP TABLE IF EXISTS
  pgwarren.skipped_row, pgwarren.replica_table, pgwarren.replica_sequence, pgwarren.replica_definition,
  pgwarren.position;
