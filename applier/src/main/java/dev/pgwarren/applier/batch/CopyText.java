package dev.pgwarren.applier.batch;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Image;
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
      byte next = data.get();
      if (escaped) {
        escaped = false;
        int control = "bfnrtv".indexOf(next);
        isNull = next == 'N';
        put(control < 0 ? next : (byte) "\b\f\n\r\t\u000b".charAt(control));
      } else if (next == '\\') {
        escaped = true;
      } else if (next == '\t' || next == '\n') {
        if (layout.size() > 0) {
          builder.add(value, 0, isNull ? -1 : length);
        }
        length = 0;
        isNull = false;
        if (next == '\n') {
          rows.accept(builder.build());
        }
      } else {
        put(next);
      }
    }
  }

  private void put(byte next) {
    if (length == value.length) {
      if (length >= Image.largest()) {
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
                    + Image.tooLarge(2L * length, "applier"));
      }
      value = Arrays.copyOf(value, (int) Math.min(2L * length, Image.largest()));
    }
    value[length++] = next;
  }
}
