package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.TableEffect;
import dev.pgwarren.applier.replica.ConflictHandler;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.json.Json;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/**
 * Finds out which rows are in conflict or rejected. It runs only after a quick attempt has failed.
 */
final class CarefulWriter implements RowWriter {
  private final Statements statements;
  private final TargetTable target;
  private final ConflictHandler conflicts;
  private final Bisection bisection;
  // Inserted once every update is through, when the values that they need are free.
  private final TableEffect late;

  CarefulWriter(Statements statements, TableEffect effect, ConflictHandler conflicts) {
    this.statements = statements;
    this.conflicts = conflicts;
    target = statements.target();
    bisection = new Bisection(statements.session(), conflicts, this::subject);
    late = effect.sibling(target.layout());
  }

  @Override
  public void delete(List<Row> rows) throws SQLException {
    bisection.run(
        "delete",
        rows,
        some ->
            winners("delete_missing", "delete", pick(some, statements.deleteEach(some), false)));
  }

  @Override
  public void update(List<Row> rows, BitSet columns) throws SQLException {
    bisection.run("update", rows, some -> updateOrReplace(some, columns));
  }

  @Override
  public void insert(List<Row> rows) throws SQLException {
    List<Row> existing = new ArrayList<>();
    if (!target.keyed()) {
      fill(rows);
      return;
    }
    bisection.run("insert", rows, some -> existing.addAll(pick(some, statements.find(some), true)));
    List<Row> winners = winners("insert_exists", "insert", existing);
    Set<Row> losers = new HashSet<>(existing);
    winners.forEach(losers::remove);
    losers.addAll(bisection.rejected());
    if (!winners.isEmpty()) {
      statements.delete(winners);
    }
    fill(rows.stream().filter(row -> !losers.contains(row)).toList());
  }

  @Override
  public void fill(List<Row> rows) throws SQLException {
    bisection.run("insert", rows, statements::insert);
  }

  @Override
  public void missing(String row, long copies) throws SQLException {
    conflicts.conflict(
        "delete_missing",
        new ConflictHandler.Subject(target.name(), "delete", "row " + row, () -> Json.write(row)),
        copies);
  }

  @Override
  public void beforeInserts() throws SQLException {
    Chunk chunk =
        new Chunk(statements.scratch(), some -> bisection.run("update", some, statements::insert));
    for (Iterator<Row> rows = late.rows(); rows.hasNext(); ) {
      chunk.add(rows.next());
    }
    chunk.flush();
  }

  // Rows that trade unique or excluded values cannot be updated one after another.
  private void updateOrReplace(List<Row> rows, BitSet columns) throws SQLException {
    Session session = statements.session();
    BitSet found;
    session.execute("SAVEPOINT trade");
    try {
      found = statements.updateEach(rows, columns);
      session.execute("RELEASE trade");
    } catch (SQLException e) {
      if (!SqlState.any(e, Set.of(SqlState.UNIQUE_VIOLATION, SqlState.EXCLUSION_VIOLATION))) {
        throw e;
      }
      session.execute("ROLLBACK TO trade; RELEASE trade");
      if (target.ownColumns() && rows.size() > 1) {
        // Replacing a row resets the replica's own columns, so replace as few as can be.
        update(rows.subList(0, rows.size() / 2), columns);
        update(rows.subList(rows.size() / 2, rows.size()), columns);
        return;
      }
      found = statements.deleteEach(rows);
      pick(rows, found, true).forEach(this::insertLate);
    }
    winners("update_missing", "update", pick(rows, found, false)).forEach(this::insertLate);
  }

  private void insertLate(Row row) {
    late.add(row.copy(), 1);
  }

  private List<Row> winners(String kind, String op, List<Row> rows) throws SQLException {
    List<Row> winners = new ArrayList<>();
    for (Row row : rows) {
      if (conflicts.conflict(kind, subject(op, row), 1)) {
        winners.add(row);
      }
    }
    return winners;
  }

  private ConflictHandler.Subject subject(String op, Row row) {
    return ConflictHandler.subject(target.name(), target.layout(), statements.scratch(), op, row);
  }

  private static List<Row> pick(List<Row> rows, BitSet marked, boolean wanted) {
    return IntStream.range(0, rows.size())
        .filter(i -> marked.get(i) == wanted)
        .mapToObj(rows::get)
        .toList();
  }
}
