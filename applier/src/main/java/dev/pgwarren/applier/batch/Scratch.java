package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A temporary file for what does not fit in memory: sorted runs of rows, and large values. It is
 * opened on first use and has no name from then on, so even a killed process leaves nothing behind.
 */
public final class Scratch implements AutoCloseable {
  // The JDK copies each transfer through a native buffer of its size.
  private static final int STEP = 256 * 1024;

  /** A stretch of the file. */
  record Extent(long start, long length) {}

  private final Map<ByteBuffer, Extent> largeValues = new HashMap<>();
  private final HeapShare heap;
  private @Nullable FileChannel file;
  private long size;

  public Scratch(HeapShare heap) {
    this.heap = heap;
  }

  /** Bounds what is read back in one piece. */
  public HeapShare heap() {
    return heap;
  }

  /** The length of the value at this offset of the row; 0 for NULL. */
  public int size(Row row, int at) {
    int length = row.length(at);
    return length == Row.LARGE ? (int) extent(row, at).length() : Math.max(length, 0);
  }

  /** The length of all of the row's values. */
  public long size(Row row) {
    long total = row.bytes.length;
    for (int at = 0; !largeValues.isEmpty() && at < row.bytes.length; at = row.next(at)) {
      total += row.length(at) == Row.LARGE ? size(row, at) : 0;
    }
    return total;
  }

  /** Puts the bytes of the value at this offset of the row. */
  public void copy(Row row, int at, ByteBuffer into) {
    int length = row.length(at);
    if (length == Row.LARGE) {
      Extent extent = extent(row, at);
      read(extent.start(), into.slice(into.position(), (int) extent.length()));
      into.position(into.position() + (int) extent.length());
    } else if (length > 0) {
      into.put(row.bytes, at + 4, length);
    }
  }

  /** A value for a message or a report, cut after this many bytes. */
  public @Nullable String text(Row row, int column, int limit) {
    int at = row.offset(column);
    if (row.isNull(at)) {
      return null;
    }
    int length = Math.min(limit, size(row, at));
    ByteBuffer value = ByteBuffer.allocate(length);
    if (row.length(at) == Row.LARGE) {
      read(extent(row, at).start(), value);
    } else {
      value.put(row.bytes, at + 4, length);
    }
    return new String(value.array(), UTF_8) + (length < size(row, at) ? "..." : "");
  }

  /** The row's first values, whole. */
  public @Nullable String[] texts(Row row, int count) {
    @Nullable String[] texts = new String[count];
    for (int i = 0, at = 0; i < count; i++, at = row.next(at)) {
      int length = row.length(at);
      if (length != Row.NULL) {
        texts[i] =
            length == Row.LARGE
                ? text(row, i, Integer.MAX_VALUE)
                : new String(row.bytes, at + 4, length, UTF_8);
      }
    }
    return texts;
  }

  byte[] keep(byte[] bytes, int start, int length) {
    MessageDigest sha;
    try {
      sha = MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
    sha.update(bytes, start, length);
    byte[] hash = sha.digest();
    largeValues.computeIfAbsent(
        ByteBuffer.wrap(hash),
        key -> new Extent(append(ByteBuffer.wrap(bytes, start, length)), length));
    return hash;
  }

  long end() {
    return size;
  }

  /** Returns where the bytes start. */
  long append(ByteBuffer bytes) {
    long start = size;
    try {
      while (bytes.hasRemaining()) {
        int written =
            file().write(bytes.slice(bytes.position(), Math.min(STEP, bytes.remaining())), size);
        bytes.position(bytes.position() + written);
        size += written;
      }
    } catch (IOException e) {
      throw failure(e);
    }
    return start;
  }

  /** Fills the buffer. */
  void read(long start, ByteBuffer into) {
    try {
      for (long at = start; into.hasRemaining(); ) {
        int read = file().read(into.slice(into.position(), Math.min(STEP, into.remaining())), at);
        if (read < 0) {
          throw new EOFException("the file is too short");
        }
        into.position(into.position() + read);
        at += read;
      }
    } catch (IOException e) {
      throw failure(e);
    }
  }

  private Extent extent(Row row, int at) {
    return requireNonNull(largeValues.get(ByteBuffer.wrap(row.bytes, at + 4, Row.HASH_BYTES)));
  }

  private FileChannel file() throws IOException {
    if (file == null) {
      file =
          FileChannel.open(
              Files.createTempFile("pgwarren-", ".batch"),
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
    }
    return file;
  }

  private static Failure failure(IOException cause) {
    return Failure.of(
            Condition.SCRATCH_FAILED,
            "cannot keep a large batch in " + System.getProperty("java.io.tmpdir"))
        .detail(cause.toString())
        .hint(
            "free some space there, or choose another folder with JAVA_OPTS=-Djava.io.tmpdir=FOLDER");
  }

  @Override
  public void close() {
    try {
      if (file != null) {
        file.close();
      }
    } catch (IOException e) {
      throw failure(e);
    }
  }
}
