package dev.pgwarren.applier.batch;

import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.List;

/** Sorted rows with their counts, in a stretch of the scratch file. */
record Run(Scratch scratch, Scratch.Extent extent) {
  static Run write(Scratch scratch, List<Row> sorted) {
    long start = scratch.end();
    ByteBuffer out = ByteBuffer.allocate(256 * 1024);
    for (Row row : sorted) {
      if (out.remaining() < 8 + row.bytes.length) {
        scratch.append(out.flip());
        out =
            out.capacity() < 8 + row.bytes.length
                ? ByteBuffer.allocate(8 + row.bytes.length)
                : out.clear();
      }
      out.putInt(row.count).putInt(row.bytes.length).put(row.bytes);
    }
    scratch.append(out.flip());
    return new Run(scratch, new Scratch.Extent(start, scratch.end() - start));
  }

  Iterator<Row> read(int bufferBytes) {
    return new Iterator<>() {
      private final long end = extent.start() + extent.length();
      private long at = extent.start();
      private ByteBuffer in = ByteBuffer.allocate(bufferBytes).flip();

      @Override
      public boolean hasNext() {
        return in.hasRemaining() || at < end;
      }

      @Override
      public Row next() {
        int count = need(8).getInt();
        Row row = new Row(new byte[in.getInt()]);
        need(row.bytes.length).get(row.bytes);
        row.count = count;
        return row;
      }

      private ByteBuffer need(int length) {
        if (in.remaining() < length) {
          in = in.capacity() < length ? ByteBuffer.allocate(length).put(in) : in.compact();
          int more = (int) Math.min(in.remaining(), end - at);
          scratch.read(at, in.limit(in.position() + more));
          at += more;
          in.flip();
        }
        return in;
      }
    };
  }
}
