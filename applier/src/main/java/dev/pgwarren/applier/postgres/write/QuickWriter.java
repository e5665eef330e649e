package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;

/** Expects the replica to be as the primary left it: one statement a chunk, and no savepoints. */
record QuickWriter(Statements statements) implements RowWriter {
  @Override
  public void delete(List<Row> rows) throws SQLException {
    expect(statements.delete(rows) == rows.size());
  }

  @Override
  public void update(List<Row> rows, BitSet columns) throws SQLException {
    expect(statements.update(rows, columns) == rows.size());
  }

  @Override
  public void insert(List<Row> rows) throws SQLException {
    TargetTable target = statements.target();
    expect(!target.keyed() || target.guarded() || statements.find(rows).isEmpty());
    fill(rows);
  }

  @Override
  public void fill(List<Row> rows) throws SQLException {
    if (BulkInsert.suits(statements.target(), statements.scratch(), rows)) {
      BulkInsert.run(statements.session(), statements.target(), statements.scratch(), rows);
    } else {
      statements.insert(rows);
    }
  }

  @Override
  public void missing(String row, long copies) throws SQLException {
    expect(false);
  }

  @Override
  public void beforeInserts() {}

  // Classed with the errors that a row causes, so that the transaction is run again with care.
  private static void expect(boolean asExpected) throws SQLException {
    if (!asExpected) {
      throw new ConditionException(
          Condition.CONFLICT, "the replica does not hold the rows that it should");
    }
  }
}
