package dev.pgwarren.applier.batch;

import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/** Pairs sorted rows by key: only -1 is a delete, only +1 an insert, and both an update. */
public final class Changes {
  /** In a table with no key, one side is null and the other's count says how many copies. */
  public record Change(@Nullable Row before, @Nullable Row after) {}

  /** The rows add up to something that the table cannot hold, and a copy may not. */
  public static final class Impossible extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public Impossible(String reason) {
      super(reason);
    }
  }

  private final Iterator<Row> rows;
  private final int keySize;
  private @Nullable Row ahead;

  Changes(Iterator<Row> rows, int keySize) {
    this.rows = rows;
    this.keySize = keySize;
    ahead = rows.hasNext() ? rows.next() : null;
  }

  /** Null at the end. */
  public @Nullable Change next() {
    Row first = ahead;
    Row before = null;
    Row after = null;
    for (Row row = first; row != null && first != null; row = ahead) {
      if ((before != null || after != null) && (keySize == 0 || !first.sameKey(row, keySize))) {
        break;
      }
      if (keySize > 0 && (Math.abs(row.count) != 1 || (row.count < 0 ? before : after) != null)) {
        throw new Impossible("two rows have the same key");
      }
      before = row.count < 0 ? row : before;
      after = row.count > 0 ? row : after;
      ahead = rows.hasNext() ? rows.next() : null;
    }
    return first == null ? null : new Change(before, after);
  }
}
