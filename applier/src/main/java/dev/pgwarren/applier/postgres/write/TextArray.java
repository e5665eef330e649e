package dev.pgwarren.applier.postgres.write;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import java.nio.ByteBuffer;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.List;
import org.postgresql.util.PGBinaryObject;
import org.postgresql.util.PGobject;

/** One column of many rows as a binary {@code text[]} parameter, with no detour through strings. */
final class TextArray extends PGobject implements PGBinaryObject {
  private static final long serialVersionUID = 1L;
  private static final int TEXT_OID = 25;

  private final transient Scratch scratch;
  private final transient List<Row> rows;
  private final int[] offsets;

  private TextArray(Scratch scratch, List<Row> rows, int[] offsets) {
    this.scratch = scratch;
    this.rows = rows;
    this.offsets = offsets;
    setType("_text");
  }

  /**
   * The relation {@code u}, with a column {@code cN} for each position and {@code n} counting from
   * 0.
   */
  static String source(List<Integer> positions) {
    return source(positions, false);
  }

  /**
   * With {@code planOnce}, the planner cannot see how many rows there are. It then gains nothing by
   * planning each call, and keeps one plan.
   */
  static String source(List<Integer> positions, boolean planOnce) {
    String array = planOnce ? "(SELECT ?::text[])" : "?::text[]";
    return positions.stream()
            .map(i -> "pg_catalog.unnest(" + array + ") AS c" + i + ", ")
            .collect(joining("", "(SELECT ", ""))
        + "generate_series(0, "
        + (planOnce ? "(SELECT ?::int)" : "?")
        + ") AS n) u";
  }

  /** Binds the parameters of {@link #source}, whose positions must ascend. */
  static PreparedStatement bind(
      Session session, String sql, Scratch scratch, List<Row> rows, List<Integer> positions)
      throws SQLException {
    PreparedStatement statement = session.prepare(sql);
    int[] offsets = new int[rows.size()];
    int column = 0;
    int parameter = 1;
    for (int position : positions) {
      for (; column < position; column++) {
        for (int i = 0; i < offsets.length; i++) {
          offsets[i] = rows.get(i).next(offsets[i]);
        }
      }
      statement.setObject(parameter++, new TextArray(scratch, rows, offsets));
    }
    statement.setInt(parameter, rows.size() - 1);
    return statement;
  }

  @Override
  public int lengthInBytes() {
    int length = 20 + 4 * offsets.length;
    for (int i = 0; i < offsets.length; i++) {
      length += scratch.size(rows.get(i), offsets[i]);
    }
    return length;
  }

  @Override
  public void toBytes(byte[] bytes, int offset) {
    ByteBuffer out = ByteBuffer.wrap(bytes).position(offset);
    // One dimension, may hold nulls, the element type, the length and the lower bound.
    out.putInt(1).putInt(1).putInt(TEXT_OID).putInt(offsets.length).putInt(1);
    for (int i = 0; i < offsets.length; i++) {
      Row row = rows.get(i);
      out.putInt(row.isNull(offsets[i]) ? -1 : scratch.size(row, offsets[i]));
      scratch.copy(row, offsets[i], out);
    }
  }

  @Override
  public void setByteValue(byte[] value, int offset) {
    throw new UnsupportedOperationException("only sent");
  }

  // The driver would otherwise bind the absent text form, as NULL.
  @Override
  public String getValue() {
    throw Failure.usage("the replica's URL turns binary transfer off")
        .hint("remove that parameter");
  }
}
