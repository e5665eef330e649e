package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.FlatTable;
import dev.pgwarren.applier.other.flat.ValueType;
import dev.pgwarren.applier.replica.TargetException;
import dev.pgwarren.common.process.Background;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One kind of statement on a table, for one row or for many. Each must write exactly one row. */
final class RowBatch implements AutoCloseable {
  private static final int ROWS = 4096;
  private static final int FEWEST_ROWS = 512;
  private static final long BYTES = 2 << 20;

  private final Link link;
  private final Background background;
  private final List<FlatTable.Field> fields;
  private final String sql;
  private final int[] places;
  private final ValueType[] types;
  private String more = "";
  private int together = 1;
  private @Nullable PreparedStatement single;
  private @Nullable PreparedStatement several;
  private List<@Nullable Object[]> waiting = new ArrayList<>();
  private long bytes;

  /** {@code places} has the field of each parameter. */
  RowBatch(
      Link link,
      Background background,
      List<FlatTable.Field> fields,
      String sql,
      IntStream places) {
    this.link = link;
    this.background = background;
    this.fields = fields;
    this.sql = sql;
    this.places = places.toArray();
    types = IntStream.of(this.places).mapToObj(i -> fields.get(i).type()).toArray(ValueType[]::new);
  }

  /** The statement can take a further row for each time that this text is added to it. */
  RowBatch repeating(String text) {
    more = text;
    together =
        Integer.highestOneBit(
            Math.max(1, link.dialect().insertParameters() / Math.max(1, places.length)));
    return this;
  }

  /** For one row, which the caller executes. */
  PreparedStatement bound(@Nullable String[] values) throws SQLException {
    return single(parameters(values));
  }

  private PreparedStatement single(@Nullable Object[] row) throws SQLException {
    PreparedStatement statement = single == null ? link.prepare(sql) : single;
    single = statement;
    bind(statement, 1, row);
    return statement;
  }

  /** The row is written by the time that the background has finished after a {@link #send}. */
  void add(@Nullable String[] values) throws SQLException {
    long size = RowShaper.size(fields, values, false);
    if (bytes + size > BYTES || waiting.size() == ROWS) {
      send();
    }
    // Converted here, since the thread that writes is the busier one.
    waiting.add(parameters(values));
    bytes += size;
  }

  void send() throws SQLException {
    if (!waiting.isEmpty()) {
      List<@Nullable Object[]> rows = waiting;
      waiting = new ArrayList<>();
      bytes = 0;
      background.run(rows.size() >= FEWEST_ROWS, () -> write(rows));
    }
  }

  private void write(List<@Nullable Object[]> rows) throws SQLException {
    int done = 0;
    for (; together > 1 && done + together <= rows.size(); done += together) {
      PreparedStatement statement =
          several == null ? link.prepare(sql + more.repeat(together - 1)) : several;
      several = statement;
      for (int i = 0; i < together; i++) {
        bind(statement, 1 + i * places.length, rows.get(done + i));
      }
      expect(statement.executeUpdate() == together);
    }
    PreparedStatement rest = null;
    for (; done < rows.size(); done++) {
      rest = single(rows.get(done));
      rest.addBatch();
    }
    for (int count : rest == null ? new int[0] : rest.executeBatch()) {
      expect(count == 1 || count == Statement.SUCCESS_NO_INFO);
    }
  }

  private @Nullable Object[] parameters(@Nullable String[] values) {
    @Nullable Object[] row = new Object[places.length];
    for (int i = 0; i < row.length; i++) {
      row[i] = Values.parameter(link.dialect(), types[i], values[places[i]]);
    }
    return row;
  }

  private static void bind(PreparedStatement statement, int first, @Nullable Object[] row)
      throws SQLException {
    for (int i = 0; i < row.length; i++) {
      Values.bind(statement, first + i, row[i]);
    }
  }

  private static void expect(boolean asExpected) {
    if (!asExpected) {
      throw new TargetException(TargetException.Kind.ROW, "a row is not as expected", null);
    }
  }

  /** It can be used again. */
  @Override
  public void close() throws SQLException {
    try (PreparedStatement one = single;
        PreparedStatement many = several) {
      single = null;
      several = null;
    }
  }
}
