package dev.pgwarren.applier.batch;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Reads COPY's text format, in slices that may end anywhere. */
public final class CopyText {
  private final TableName table;
  private final Layout layout;
  private final RowBuilder builder;
  private final Scratch scratch;
  private final Consumer<Row> rows;
  private final byte[] slice = new byte[16 * 1024];
  private byte[] value = new byte[1024];
  private int length;
  private boolean escaped;
  private boolean isNull;

  public CopyText(TableName table, Layout layout, Scratch scratch, Consumer<Row> rows) {
    this.table = table;
    this.layout = layout;
    this.scratch = scratch;
    this.rows = rows;
    builder = new RowBuilder(scratch);
  }

  public void accept(ByteBuffer data) {
    while (data.hasRemaining()) {
      int size = Math.min(slice.length, data.remaining());
      data.get(slice, 0, size);
      for (int at = 0; at < size; ) {
        at = value(at, size);
      }
    }
  }

  // Reads to the end of a value or of the slice, and returns where it stopped.
  private int value(int start, int end) {
    int at = start;
    if (length == 0 && !escaped) {
      while (at < end && slice[at] != '\t' && slice[at] != '\n' && slice[at] != '\\') {
        at++;
      }
      if (at < end && slice[at] != '\\') {
        add(slice, start, at - start, slice[at]);
        return at + 1;
      }
    }
    for (at = start; at < end; at++) {
      byte next = slice[at];
      if (escaped) {
        escaped = false;
        int control = "bfnrtv".indexOf(next);
        isNull = next == 'N';
        put(control < 0 ? next : (byte) "\b\f\n\r\t\u000b".charAt(control));
      } else if (next == '\\') {
        escaped = true;
      } else if (next == '\t' || next == '\n') {
        add(value, 0, isNull ? -1 : length, next);
        length = 0;
        isNull = false;
        return at + 1;
      } else {
        put(next);
      }
    }
    return end;
  }

  private void add(byte[] bytes, int start, int size, byte ending) {
    if (layout.size() > 0) {
      builder.add(bytes, start, size);
    }
    if (ending == '\n') {
      rows.accept(builder.build());
    }
  }

  private void put(byte next) {
    if (length == value.length) {
      if (length >= scratch.heap().largestImage()) {
        // The key comes first, and so is in the builder.
        Row start = builder.build();
        String key =
            IntStream.range(0, layout.keySize())
                .mapToObj(i -> scratch.text(start, i, 200))
                .collect(joining(", "));
        throw Failure.of(Condition.ROW_TOO_LARGE, "cannot copy a row of " + table)
            .detail(
                "key ("
                    + String.join(", ", layout.key())
                    + ")=("
                    + key
                    + "): "
                    + scratch.heap().tooLarge(2L * length));
      }
      value = Arrays.copyOf(value, (int) Math.min(2L * length, scratch.heap().largestImage()));
    }
    value[length++] = next;
  }
}
