package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.applier.postgres.write.StatementTexts.Text;
import dev.pgwarren.applier.postgres.write.StatementTexts.Verb;
import dev.pgwarren.common.connect.Session;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;

/** The parameterized statements on one table. Each takes its rows as an array a column. */
record Statements(Session session, StatementTexts texts, Scratch scratch) {
  // Planning costs about as much as writing this many rows.
  private static final int FEW_ROWS = 50;

  TargetTable target() {
    return texts.target();
  }

  void insert(List<Row> rows) throws SQLException {
    count(Verb.INSERT, new BitSet(), rows);
  }

  /** Returns how many rows it found. */
  long update(List<Row> rows, BitSet columns) throws SQLException {
    return count(Verb.UPDATE, columns, rows);
  }

  /** Returns which rows it found. */
  BitSet updateEach(List<Row> rows, BitSet columns) throws SQLException {
    return found(Verb.UPDATE, columns, " RETURNING u.n", rows);
  }

  long delete(List<Row> rows) throws SQLException {
    return count(Verb.DELETE, new BitSet(), rows);
  }

  BitSet deleteEach(List<Row> rows) throws SQLException {
    return found(Verb.DELETE, new BitSet(), " RETURNING u.n", rows);
  }

  /** Which of the rows' keys the table holds. */
  BitSet find(List<Row> rows) throws SQLException {
    return found(Verb.FIND, new BitSet(), "", rows);
  }

  private long count(Verb verb, BitSet columns, List<Row> rows) throws SQLException {
    boolean planOnce = verb == Verb.INSERT || (rows.size() <= FEW_ROWS && target().indexed());
    Text text = texts.get(verb, columns, planOnce);
    try (PreparedStatement statement =
        TextArray.bind(session, text.sql(), scratch, rows, text.positions())) {
      return statement.executeLargeUpdate();
    }
  }

  private BitSet found(Verb verb, BitSet columns, String ending, List<Row> rows)
      throws SQLException {
    BitSet found = new BitSet();
    Text text = texts.get(verb, columns, false);
    try (PreparedStatement statement =
            TextArray.bind(session, text.sql() + ending, scratch, rows, text.positions());
        ResultSet result = statement.executeQuery()) {
      while (result.next()) {
        found.set(result.getInt(1));
      }
    }
    return found;
  }
}
