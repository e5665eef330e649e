package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.applier.schema.SchemaOp;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.TableName;
import java.sql.SQLException;
import java.util.List;

/**
 * A default partition takes more rows once a sibling has gone. PostgreSQL does not tell its own
 * partitions, so a session that has written to one goes on refusing those rows for as long as it
 * lasts. Any change to a table's catalog row has every session work out its bounds again.
 */
final class DefaultPartitions {
  // Resetting an option that does not exist changes nothing else.
  private static final String TOUCHES =
      """
      SELECT format('ALTER TABLE ONLY %s RESET (pgwarren)', c.oid::regclass)
      FROM pg_inherits JOIN pg_partitioned_table ON partrelid = inhparent AND partdefid NOT IN (0, inhrelid),
        pg_partition_tree(partdefid) below JOIN pg_class c ON c.oid = below.relid
      WHERE inhrelid = to_regclass(?) AND below.level > 0 AND relkind IN ('r', 'p') AND pg_has_role(relowner, 'USAGE')
      """;

  private DefaultPartitions() {}

  /** Runs before the op, in its transaction, while the departing tables still have a parent. */
  static void expireBounds(Session session, SchemaOp op) throws SQLException {
    for (TableName table : departing(op)) {
      for (String touch : session.texts(TOUCHES, table.sql())) {
        session.execute(touch);
      }
    }
  }

  private static List<TableName> departing(SchemaOp op) {
    if (op instanceof SchemaOp.DropTables drop) {
      return drop.tables();
    }
    return op instanceof SchemaOp.Unlink unlink ? List.of(unlink.table()) : List.of();
  }
}
