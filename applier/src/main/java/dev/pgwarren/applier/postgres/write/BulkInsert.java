package dev.pgwarren.applier.postgres.write;

import dev.pgwarren.applier.batch.Row;
import dev.pgwarren.applier.batch.Scratch;
import dev.pgwarren.common.connect.Session;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.util.BitSet;
import java.util.List;
import org.postgresql.copy.CopyIn;

/** Inserts a large chunk with COPY, which costs the replica half of what an INSERT does. */
final class BulkInsert {
  private static final int FEWEST_ROWS = 1000;
  private static final int LARGEST_ROW = 32 * 1024;

  private BulkInsert() {}

  static boolean suits(TargetTable target, Scratch scratch, List<Row> rows) {
    return rows.size() >= FEWEST_ROWS
        && !target.written().isEmpty()
        && rows.stream().allMatch(row -> scratch.size(row) <= LARGEST_ROW);
  }

  static void run(Session session, TargetTable target, Scratch scratch, List<Row> rows)
      throws SQLException {
    BitSet written = new BitSet();
    target.written().forEach(written::set);
    CopyIn copy = target.startCopy(session, false);
    ByteBuffer value = ByteBuffer.allocate(LARGEST_ROW);
    // Room for one more row, in which every byte is escaped.
    byte[] text = new byte[4 * LARGEST_ROW];
    int size = 0;
    for (Row row : rows) {
      for (int column = 0, at = 0; column < written.length(); column++, at = row.next(at)) {
        if (!written.get(column)) {
          continue;
        }
        if (row.isNull(at)) {
          text[size++] = '\\';
          text[size++] = 'N';
        } else {
          scratch.copy(row, at, value.clear());
          size = escape(value.array(), value.position(), text, size);
        }
        text[size++] = '\t';
      }
      text[size - 1] = '\n';
      if (size >= LARGEST_ROW) {
        copy.writeToCopy(text, 0, size);
        size = 0;
      }
    }
    copy.writeToCopy(text, 0, size);
    copy.endCopy();
  }

  private static int escape(byte[] value, int length, byte[] text, int start) {
    int size = start;
    for (int i = 0; i < length; i++) {
      byte next = value[i];
      if (next == '\\' || next == '\t' || next == '\n' || next == '\r') {
        text[size++] = '\\';
        next =
            next == '\t'
                ? (byte) 't'
                : next == '\n' ? (byte) 'n' : next == '\r' ? (byte) 'r' : next;
      }
      text[size++] = next;
    }
    return size;
  }
}
