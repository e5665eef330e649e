package dev.pgwarren.publisher.wal;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.publisher.send.BareLiteral;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A decoded row, as the places of its values in a message. */
final class Tuple {
  private static final int NULL = -1;
  private static final int UNCHANGED = -2;
  // What makes record_out quote a value, and what a byte of a value becomes in JSON.
  private static final boolean[] QUOTED = new boolean[256];
  private static final byte[] @Nullable [] ESCAPED = new byte[256][];

  static {
    "\"\\(), \t\n\u000b\f\r".chars().forEach(symbol -> QUOTED[symbol] = true);
    for (char control = 0; control < ' '; control++) {
      ESCAPED[control] = BareLiteral.escape(control).getBytes(US_ASCII);
    }
    // A literal doubles these.
    for (char symbol : new char[] {'"', '\\'}) {
      ESCAPED[symbol] = BareLiteral.escape(symbol).repeat(2).getBytes(US_ASCII);
    }
  }

  private final byte[] message;
  private final int[] starts;
  private final int[] ends;

  /** Reads it, and takes each out-of-line value that did not change from the old row. */
  Tuple(ByteBuffer in, @Nullable Tuple old) {
    message = in.array();
    starts = new int[in.getShort()];
    ends = new int[starts.length];
    for (int i = 0; i < starts.length; i++) {
      byte kind = in.get();
      if (kind == 't') {
        int length = in.getInt();
        starts[i] = in.position();
        ends[i] = starts[i] + length;
        in.position(ends[i]);
      } else if (kind == 'u' && old != null) {
        starts[i] = old.starts[i];
        ends[i] = old.ends[i];
      } else {
        starts[i] = kind == 'n' ? NULL : UNCHANGED;
      }
    }
  }

  /** Whether every value is known. */
  boolean whole() {
    for (int start : starts) {
      if (start == UNCHANGED) {
        return false;
      }
    }
    return true;
  }

  boolean sameAs(Tuple other) {
    for (int i = 0; i < starts.length; i++) {
      if (starts[i] < 0 || other.starts[i] < 0
          ? starts[i] != other.starts[i]
          : !Arrays.equals(
              message, starts[i], ends[i], other.message, other.starts[i], other.ends[i])) {
        return false;
      }
    }
    return true;
  }

  /** Empty for a null. */
  String text(int field) {
    return starts[field] < 0
        ? ""
        : new String(message, starts[field], ends[field] - starts[field], UTF_8);
  }

  /** Writes what a trigger logs: the row's literal from {@code record_out}, as a JSON string. */
  void literal(Bytes out) throws SQLException {
    out.put('"');
    out.put('(');
    for (int i = 0; i < starts.length; i++) {
      if (i > 0) {
        out.put(',');
      }
      if (starts[i] >= 0) {
        value(starts[i], ends[i], out);
      }
    }
    out.put(')');
    out.put('"');
  }

  private void value(int start, int end, Bytes out) throws SQLException {
    boolean quoted = start == end;
    for (int at = start; at < end && !quoted; at++) {
      quoted = QUOTED[message[at] & 0xff];
    }
    quote(quoted, out);
    int plain = start;
    for (int at = start; at < end; at++) {
      byte[] escaped = ESCAPED[message[at] & 0xff];
      if (escaped != null) {
        out.put(message, plain, at);
        out.put(escaped, 0, escaped.length);
        plain = at + 1;
      }
    }
    out.put(message, plain, end);
    quote(quoted, out);
  }

  private static void quote(boolean wanted, Bytes out) throws SQLException {
    if (wanted) {
      out.put('\\');
      out.put('"');
    }
  }
}
