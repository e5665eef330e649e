package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiFunction;

/** Runs a statement on a chunk and, if some row fails it, on ever smaller halves to find which. */
final class Bisection {
  private final Session session;
  private final ConflictHandler conflicts;
  private final BiFunction<String, Row, ConflictHandler.Subject> subject;
  private final Set<Row> rejected = new HashSet<>();

  Bisection(
      Session session,
      ConflictHandler conflicts,
      BiFunction<String, Row, ConflictHandler.Subject> subject) {
    this.session = session;
    this.conflicts = conflicts;
    this.subject = subject;
  }

  /** The rows that the last run set aside. */
  Set<Row> rejected() {
    return rejected;
  }

  void run(String op, List<Row> rows, Chunk.Action action) throws SQLException {
    rejected.clear();
    if (!rows.isEmpty()) {
      attempt(op, rows, action);
    }
  }

  private void attempt(String op, List<Row> rows, Chunk.Action action) throws SQLException {
    session.execute("SAVEPOINT chunk");
    try {
      action.run(rows);
      session.execute("RELEASE chunk");
    } catch (SQLException e) {
      if (!RowErrors.blamesRow(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO chunk; RELEASE chunk");
      if (rows.size() == 1) {
        conflicts.rejected(subject.apply(op, rows.get(0)), Faults.describe(e));
        rejected.add(rows.get(0));
      } else {
        attempt(op, rows.subList(0, rows.size() / 2), action);
        attempt(op, rows.subList(rows.size() / 2, rows.size()), action);
      }
    }
  }
}
