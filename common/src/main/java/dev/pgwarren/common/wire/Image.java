package dev.pgwarren.common.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** One row as the log holds it: column names and text values, as UTF-8 slices of a message. */
public final class Image {

  private static final String COMPARE = "pgwarren: compare this table";

  /**
   * The image of a change that has a replica compare its table with the primary. Every release does
   * that once a change names two columns that it does not have.
   */
  public static final String DOUBT =
      "{\"" + COMPARE + "\":null,\"pgwarren: with the primary\":null}";

  private byte[] bytes = new byte[0];
  // Four numbers a column: where its name starts, its length, and the same for its value.
  private int[] slices = new int[64];
  private int columns;

  /** Reads a whole image, which takes over the bytes. */
  public static Image of(byte[] json) {
    JsonCursor in = new JsonCursor(ByteBuffer.wrap(json));
    Image image = new Image().read(in);
    in.expectEnd();
    return image;
  }

  /** The largest image for a share of the heap, in which it must fit a few times over. */
  public static int largest(long heap) {
    return (int) Math.min(heap / 4, 500_000_000);
  }

  /** Why a row of this size stops the named process, and the way out. */
  public static String tooLarge(long size, String process, long heap) {
    // Under sync, it has only a share of the heap.
    long shares = Math.max(1, Runtime.getRuntime().maxMemory() / heap);
    return "the row takes %d MB as text, and the %s's heap allows %d MB; give it at least JAVA_OPTS=-Xmx%dm"
        .formatted(size >> 20, process, largest(heap) >> 20, shares * ((size >> 20) * 9 / 2 + 16));
  }

  Image read(JsonCursor in) {
    bytes = in.bytes();
    columns = 0;
    in.expect('{');
    if (in.skip('}')) {
      return this;
    }
    do {
      int at = 4 * columns++;
      if (at == slices.length) {
        slices = Arrays.copyOf(slices, at * 2);
      }
      in.member(slices, at);
    } while (in.skip(','));
    in.expect('}');
    return this;
  }

  public List<String> names() {
    return IntStream.range(0, columns)
        .mapToObj(i -> new String(bytes, slices[4 * i], slices[4 * i + 1], UTF_8))
        .toList();
  }

  /** Whether it is {@link #DOUBT}. */
  public boolean doubts() {
    return names().contains(COMPARE);
  }

  /** Whether it has just these columns, in this order. */
  public boolean hasNames(byte[][] names) {
    if (names.length != columns) {
      return false;
    }
    for (int i = 0; i < columns; i++) {
      byte[] name = names[i];
      int start = slices[4 * i];
      if (slices[4 * i + 1] != name.length) {
        return false;
      }
      // Names are too short for Arrays.equals to pay.
      for (int at = 0; at < name.length; at++) {
        if (bytes[start + at] != name[at]) {
          return false;
        }
      }
    }
    return true;
  }

  public byte[] bytes() {
    return bytes;
  }

  public int start(int column) {
    return slices[4 * column + 2];
  }

  /** The value's length in bytes, or -1 for NULL. */
  public int length(int column) {
    return slices[4 * column + 3];
  }
}
