package dev.pgwarren.applier.other.flat;

import dev.pgwarren.common.catalog.Column;
import java.math.BigDecimal;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a column holds. Each value has one canonical text, in which it is compared and from which it
 * is bound.
 *
 * @param size the most digits, characters or bytes; 0 for no limit
 * @param structure set for an array or a composite type, which becomes JSON
 */
public record ValueType(Kind kind, int size, int scale, @Nullable Structure structure) {
  public enum Kind {
    SMALLINT,
    INT,
    BIGINT,
    BOOLEAN,
    DECIMAL,
    MONEY,
    DOUBLE,
    DATE,
    TIME,
    TIMESTAMP,
    TEXT,
    JSON,
    BYTES,
    /** What a rule's expression gives for a new column. */
    ANY
  }

  public static ValueType of(Kind kind) {
    return new ValueType(kind, 0, 0, null);
  }

  public ValueType sized(int newSize, int newScale) {
    return new ValueType(kind, newSize, newScale, structure);
  }

  public boolean integer() {
    return kind.compareTo(Kind.BOOLEAN) <= 0;
  }

  public boolean decimal() {
    return kind == Kind.DECIMAL || kind == Kind.MONEY;
  }

  public boolean temporal() {
    return kind == Kind.DATE || kind == Kind.TIME || kind == Kind.TIMESTAMP;
  }

  /** Whether the values that a column of the other type holds stay as they are. */
  public boolean keepsValuesOf(ValueType other) {
    return kind == other.kind
        && Objects.equals(structure, other.structure)
        && (size == 0 || (other.size > 0 && size - scale >= other.size - other.scale))
        && scale >= other.scale;
  }

  /**
   * The canonical text of a value in PostgreSQL's form. Throws {@link
   * UnrepresentableValueException}.
   */
  public String fromPrimary(String text) {
    return switch (kind) {
      case SMALLINT, INT, BIGINT, ANY -> text;
      case BOOLEAN -> text.startsWith("t") ? "1" : "0";
      case DECIMAL -> fitting(new BigDecimal(finite(text)));
      case MONEY -> fitting(amount(text, scale));
      case DOUBLE -> Double.toString(Double.parseDouble(finite(text)) + 0.0);
      case DATE, TIMESTAMP -> {
        String moment = text.endsWith("+00") ? text.substring(0, text.length() - 3) : text;
        if (moment.lastIndexOf('-') != 7 || moment.indexOf('+') >= 0 || moment.endsWith("BC")) {
          throw new UnrepresentableValueException("it is not in the years 1 to 9999");
        }
        yield fromReplica(moment);
      }
      case TIME -> fromReplica(text);
      case TEXT, JSON -> within(structure == null ? text : structure.toJson(text));
      case BYTES -> {
        if (size > 0 && text.length() / 2 - 1 > size) {
          throw new UnrepresentableValueException("it is longer than " + size + " bytes");
        }
        yield text.substring(2);
      }
    };
  }

  /** The same for what the replica gives, which may be anything. Bytes come as hexadecimal. */
  public String fromReplica(String text) {
    try {
      return switch (kind) {
        case DECIMAL, MONEY -> new BigDecimal(text).stripTrailingZeros().toPlainString();
        case DOUBLE -> Double.toString(Double.parseDouble(text) + 0.0);
        case TIME -> microseconds(text, 8);
        case TIMESTAMP -> microseconds(text.length() == 10 ? text + " 00:00:00" : text, 19);
        default -> text;
      };
    } catch (NumberFormatException e) {
      return text;
    }
  }

  /** The digits of money's text count the smallest unit, wherever its point is. */
  static BigDecimal amount(String money, int scale) {
    return new BigDecimal(money.replace("$", "").replace(",", ""))
        .scaleByPowerOfTen(Column.PRINTED_MONEY_SCALE - scale);
  }

  // With every digit written, the texts sort as the times do.
  private static String microseconds(String text, int whole) {
    int written = text.length() - whole;
    return written >= 0 && written < 7 ? text + ".000000".substring(written) : text;
  }

  private static String finite(String text) {
    if (text.equals("NaN") || text.endsWith("Infinity")) {
      throw new UnrepresentableValueException("it is " + text);
    }
    return text;
  }

  private String fitting(BigDecimal number) {
    BigDecimal plain = number.stripTrailingZeros();
    if (size > 0
        && plain.signum() != 0
        && (plain.scale() > scale || plain.precision() - plain.scale() > size - scale)) {
      throw new UnrepresentableValueException(
          "it has more digits than DECIMAL(%d,%d) holds".formatted(size, scale));
    }
    return plain.toPlainString();
  }

  private String within(String text) {
    if (size > 0 && text.length() > size && text.codePointCount(0, text.length()) > size) {
      throw new UnrepresentableValueException("it is longer than " + size + " characters");
    }
    return text;
  }
}
