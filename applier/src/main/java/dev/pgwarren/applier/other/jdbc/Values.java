package dev.pgwarren.applier.other.jdbc;

import dev.pgwarren.applier.other.flat.ValueType;
import java.math.BigDecimal;
import java.math.MathContext;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** Moves canonical texts into statements and out of results. */
final class Values {
  static final MathContext DOUBLE_DIGITS = new MathContext(15);

  private Values() {}

  /** What to bind for a text. One that is not of the type, as a rule may give, goes as it is. */
  static @Nullable Object parameter(Dialect dialect, ValueType type, @Nullable String text) {
    if (text == null) {
      return null;
    }
    try {
      if (type.integer()) {
        return Long.parseLong(text);
      } else if (type.decimal()) {
        return dialect.decimal(new BigDecimal(text));
      } else if (type.kind() == ValueType.Kind.DOUBLE
          && Double.isFinite(Double.parseDouble(text))) {
        return Double.parseDouble(text);
      }
      return type.kind() == ValueType.Kind.BYTES ? HexFormat.of().parseHex(text) : text;
    } catch (IllegalArgumentException e) {
      return text;
    }
  }

  static void bind(PreparedStatement statement, int place, @Nullable Object parameter)
      throws SQLException {
    if (parameter == null) {
      statement.setNull(place, java.sql.Types.NULL);
    } else if (parameter instanceof String text) {
      statement.setString(place, text);
    } else if (parameter instanceof Long number) {
      statement.setLong(place, number);
    } else {
      statement.setObject(place, parameter);
    }
  }

  static @Nullable String read(ResultSet row, int place, ValueType type) throws SQLException {
    if (type.kind() == ValueType.Kind.BYTES) {
      byte[] bytes = row.getBytes(place);
      return bytes == null ? null : HexFormat.of().formatHex(bytes);
    }
    if ((type.decimal() || type.kind() == ValueType.Kind.DOUBLE)
        && row.getObject(place) instanceof Double number
        && Double.isFinite(number)) {
      return type.fromReplica(
          type.decimal() ? new BigDecimal(number, DOUBLE_DIGITS).toString() : number.toString());
    }
    String text = row.getString(place);
    return text == null ? null : type.fromReplica(text);
  }

  /** The bytes that it takes in a statement, with what must be escaped counted twice. */
  static long size(ValueType type, @Nullable String text, boolean exact) {
    if (text == null || !exact) {
      return text == null ? 8 : 3L * text.length() + 8;
    }
    long bytes = 8;
    if (type.kind() == ValueType.Kind.BYTES) {
      for (byte next : HexFormat.of().parseHex(text)) {
        bytes += "'\"\\\0".indexOf(next) < 0 ? 1 : 2;
      }
      return bytes;
    }
    return bytes
        + text.chars()
            .mapToLong(c -> c >= 0x800 ? 3 : c >= 0x80 || "'\"\\".indexOf(c) >= 0 ? 2 : 1)
            .sum();
  }
}
