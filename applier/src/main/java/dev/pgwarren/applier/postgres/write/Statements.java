package dev.pgwarren.applier.postgres.write;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/** The parameterized statements on one table. Each takes its rows as an array a column. */
record Statements(Session session, TargetTable target, Scratch scratch) {
  void insert(List<Row> rows) throws SQLException {
    List<Integer> written = target.written();
    String columns =
        written.isEmpty()
            ? ""
            : "(" + Sql.names(target.writtenNames()) + ") OVERRIDING SYSTEM VALUE";
    count(
        "INSERT INTO "
            + target.name().sql()
            + " "
            + columns
            + " SELECT "
            + written.stream().map(target::value).collect(joining(", "))
            + " FROM "
            + TextArray.source(written),
        rows,
        written);
  }

  /** Returns how many rows it found. */
  long update(List<Row> rows, BitSet columns) throws SQLException {
    return count(updateSql(columns), rows, withKey(columns));
  }

  /** Returns which rows it found. */
  BitSet updateEach(List<Row> rows, BitSet columns) throws SQLException {
    return found(updateSql(columns) + " RETURNING u.n", rows, withKey(columns));
  }

  long delete(List<Row> rows) throws SQLException {
    return count(deleteSql(), rows, target.key());
  }

  BitSet deleteEach(List<Row> rows) throws SQLException {
    return found(deleteSql() + " RETURNING u.n", rows, target.key());
  }

  /** Which of the rows' keys the table holds. */
  BitSet find(List<Row> rows) throws SQLException {
    return found(
        "SELECT u.n FROM ONLY "
            + target.name().sql()
            + " t, "
            + TextArray.source(target.key())
            + byKey(),
        rows,
        target.key());
  }

  private String updateSql(BitSet columns) {
    return "UPDATE ONLY "
        + target.name().sql()
        + " t SET "
        + columns.stream()
            .mapToObj(i -> target.column(i) + " = " + target.value(i))
            .collect(joining(", "))
        + " FROM "
        + TextArray.source(withKey(columns))
        + byKey();
  }

  private String deleteSql() {
    return "DELETE FROM ONLY "
        + target.name().sql()
        + " t USING "
        + TextArray.source(target.key())
        + byKey();
  }

  private String byKey() {
    return target.key().stream().map(this::matches).collect(joining(" AND ", " WHERE ", ""));
  }

  private String matches(int position) {
    String equality = target.attributes().get(position).equality();
    return (equality.isEmpty() ? "ROW(%1$s)::text = ROW(%3$s)::text" : "%s %s %s")
        .formatted(target.operand(position), equality, target.value(position));
  }

  private List<Integer> withKey(BitSet columns) {
    return Stream.concat(target.key().stream(), columns.stream().boxed()).toList();
  }

  private long count(String sql, List<Row> rows, List<Integer> positions) throws SQLException {
    try (PreparedStatement statement = TextArray.bind(session, sql, scratch, rows, positions)) {
      return statement.executeLargeUpdate();
    }
  }

  private BitSet found(String sql, List<Row> rows, List<Integer> positions) throws SQLException {
    BitSet found = new BitSet();
    try (PreparedStatement statement = TextArray.bind(session, sql, scratch, rows, positions);
        ResultSet result = statement.executeQuery()) {
      while (result.next()) {
        found.set(result.getInt(1));
      }
    }
    return found;
  }
}
