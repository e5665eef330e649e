package dev.pgwarren.publisher.send;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.json.Json;
import java.io.IOException;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns the log's JSON array of row literals into the row images of a message, one after another:
 * {@code ["(7,\"a \"\"b\"\"\",)"]} into {@code {"id":"7","name":"a \"b\"","note":null}}.
 *
 * <p>A value keeps its JSON escapes, and only loses the literal's doubling of quotes and
 * backslashes. So nothing is decoded, and a row of any size can pass through in slices.
 */
public final class RowLiterals {
  private static final byte[] NULL = "null".getBytes(US_ASCII);

  /** Gives the rest of the text, and null at its end. */
  interface Source {
    byte @Nullable [] next() throws SQLException;
  }

  /** Takes an image in slices. */
  interface Sink {
    void accept(byte[] slice) throws IOException, InterruptedException;
  }

  /** The text is not a row of the given columns. */
  public static final class Malformed extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  /** What comes before each value in an image. */
  static final class Columns {
    private final byte[][] prefixes;

    Columns(byte[] jsonArray) {
      String[] names = Json.read(new String(jsonArray, UTF_8), String[].class);
      prefixes = new byte[names.length][];
      for (int i = 0; i < names.length; i++) {
        prefixes[i] = ((i == 0 ? "" : ",") + Json.write(names[i]) + ":").getBytes(UTF_8);
      }
    }
  }

  private final Source source;
  private byte[] in;
  private int at;
  private byte[] out;
  private int filled;
  private long passed;
  private @Nullable Sink sink;

  RowLiterals(byte[] text) {
    source = () -> null;
    in = text;
    out = new byte[256];
  }

  RowLiterals(Source source, int sliceBytes) {
    this.source = source;
    in = new byte[0];
    out = new byte[sliceBytes];
  }

  /** The images of one side of a log record, which holds this many changes. */
  public static List<byte[]> images(byte[] columns, byte[] literals, int changes)
      throws SQLException, IOException, InterruptedException {
    Columns names = new Columns(columns);
    RowLiterals rows = new RowLiterals(BareLiteral.asJson(literals));
    List<byte[]> images = new ArrayList<>();
    while (images.size() < changes) {
      images.add(rows.image(names));
    }
    return images;
  }

  /** Goes on with another text, and keeps its buffer. */
  void restart(byte[] text) {
    in = text;
    at = 0;
  }

  /** The next row's image. */
  byte[] image(Columns columns) throws SQLException, IOException, InterruptedException {
    return abridged(columns, Integer.MAX_VALUE);
  }

  /** The next row's image, with each value cut after about this many bytes. */
  byte[] abridged(Columns columns, int longest)
      throws SQLException, IOException, InterruptedException {
    filled = 0;
    passed = 0;
    while (read() != '"') {
      // The bracket or comma before the literal.
    }
    expect('(');
    put('{');
    int end = columns.prefixes.length == 0 ? read() : ',';
    for (byte[] prefix : columns.prefixes) {
      if (end != ',') {
        throw new Malformed();
      }
      put(prefix);
      end = value(longest);
    }
    if (end != ')') {
      throw new Malformed();
    }
    expect('"');
    put('}');
    return Arrays.copyOf(out, filled);
  }

  /** The size that the last image has in full. */
  long size() {
    return passed + filled;
  }

  /** Passes on the next row's image, and holds no more of it than a slice. */
  void slices(Columns columns, Sink to) throws SQLException, IOException, InterruptedException {
    sink = to;
    to.accept(image(columns));
  }

  // Returns the comma or parenthesis that follows the value.
  private int value(int longest) throws SQLException, IOException, InterruptedException {
    int next = read();
    if (next == ',' || next == ')') {
      put(NULL);
      return next;
    }
    put('"');
    boolean quoted = next == '\\' && peek() == '"';
    if (quoted) {
      read();
      next = read();
    }
    for (int room = longest; quoted || (next != ',' && next != ')'); next = read(), room--) {
      if (next != '\\') {
        // The bytes up to the next that can mean anything go in one step.
        int start = at - 1;
        while (at < in.length && in[at] != '\\' && (quoted || (in[at] != ',' && in[at] != ')'))) {
          at++;
        }
        int kept = Math.max(0, Math.min(at - start, room));
        put(in, start, kept);
        passed += at - start - kept;
        room -= at - start - 1;
        continue;
      }
      int escape = read();
      if (escape == '"' && peek() != '\\') {
        next = read();
        break;
      }
      if (escape == '"' || escape == '\\') {
        expect('\\');
        expect(escape);
      }
      keep('\\', room);
      keep(escape, room);
      for (int digit = 0; escape == 'u' && digit < 4; digit++) {
        keep(read(), room);
      }
    }
    put('"');
    return next;
  }

  private void keep(int symbol, int room) throws IOException, InterruptedException {
    if (room > 0) {
      put(symbol);
    } else {
      passed++;
    }
  }

  private void expect(int symbol) throws SQLException {
    if (read() != symbol) {
      throw new Malformed();
    }
  }

  private int read() throws SQLException {
    int next = peek();
    at++;
    return next;
  }

  private int peek() throws SQLException {
    while (at == in.length) {
      byte[] more = source.next();
      if (more == null) {
        throw new Malformed();
      }
      in = more;
      at = 0;
    }
    return in[at];
  }

  private void put(byte[] text) throws IOException, InterruptedException {
    put(text, 0, text.length);
  }

  private void put(byte[] text, int start, int length) throws IOException, InterruptedException {
    for (int done = 0; done < length; ) {
      if (filled == out.length) {
        makeRoom();
      }
      int step = Math.min(length - done, out.length - filled);
      System.arraycopy(text, start + done, out, filled, step);
      filled += step;
      done += step;
    }
  }

  private void put(int symbol) throws IOException, InterruptedException {
    if (filled == out.length) {
      makeRoom();
    }
    out[filled++] = (byte) symbol;
  }

  private void makeRoom() throws IOException, InterruptedException {
    if (sink == null) {
      out = Arrays.copyOf(out, out.length * 2);
    } else {
      sink.accept(out.clone());
      passed += filled;
      filled = 0;
    }
  }
}
