package dev.pgwarren.applier.batch;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;

/** Sorted rows with their counts, in a stretch of the scratch file. */
record Run(Scratch scratch, Scratch.Extent extent) {
  static Run write(Scratch scratch, List<Row> sorted) {
    long start = scratch.end();
    byte[] out = new byte[256 * 1024];
    int size = 0;
    for (Row row : sorted) {
      int length = row.bytes.length;
      if (out.length - size < 8 + length) {
        scratch.append(ByteBuffer.wrap(out, 0, size));
        size = 0;
        out = out.length < 8 + length ? new byte[8 + length] : out;
      }
      Row.putInt(out, size, row.count);
      Row.putInt(out, size + 4, length);
      System.arraycopy(row.bytes, 0, out, size + 8, length);
      size += 8 + length;
    }
    scratch.append(ByteBuffer.wrap(out, 0, size));
    return new Run(scratch, new Scratch.Extent(start, scratch.end() - start));
  }

  Iterator<Row> read(int bufferBytes) {
    return new Iterator<>() {
      private final long end = extent.start() + extent.length();
      private long unread = extent.start();
      private byte[] in = new byte[bufferBytes];
      private int at;
      private int filled;

      @Override
      public boolean hasNext() {
        return at < filled || unread < end;
      }

      @Override
      public Row next() {
        need(8);
        int size = 8 + Row.getInt(in, at + 4);
        need(size);
        Row row = new Row(Arrays.copyOfRange(in, at + 8, at + size));
        row.count = Row.getInt(in, at);
        at += size;
        return row;
      }

      private void need(int length) {
        int kept = filled - at;
        if (kept < length) {
          byte[] next = in.length < length ? new byte[length] : in;
          System.arraycopy(in, at, next, 0, kept);
          int more = (int) Math.min(next.length - kept, end - unread);
          scratch.read(unread, ByteBuffer.wrap(next, kept, more));
          unread += more;
          in = next;
          at = 0;
          filled = kept + more;
        }
      }
    };
  }
}
