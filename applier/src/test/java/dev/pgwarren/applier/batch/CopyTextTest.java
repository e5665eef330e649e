package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.table.TableName;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class CopyTextTest {
  private static final String LONG = "x".repeat(40_000);
  private static final byte[] TEXT =
      ("1\tplain\t\\N\n2\t\ta\\tb\\nc\n3\t\\\\N\t\u00e9\\\\\n4\t" + LONG + "\t\n").getBytes(UTF_8);
  private static final List<List<String>> ROWS =
      List.of(
          Arrays.asList("1", "plain", null),
          List.of("2", "", "a\tb\nc"),
          List.of("3", "\\N", "\u00e9\\"),
          List.of("4", LONG, ""));

  @Test
  void readsTheSameRowsWhereverTheSlicesEnd() {
    for (int seed = 0; seed < 200; seed++) {
      Random random = new Random(seed);
      List<List<String>> rows = new ArrayList<>();
      try (Scratch scratch = new Scratch(new HeapShare(1L << 30))) {
        CopyText text =
            new CopyText(
                new TableName("public", "t"),
                Layout.of(List.of("id"), List.of("id", "a", "b")),
                scratch,
                row -> rows.add(Arrays.asList(scratch.texts(row, 3))));
        for (int at = 0; at < TEXT.length; ) {
          int size = Math.min(TEXT.length - at, 1 + random.nextInt(1 << seed % 18));
          text.accept(ByteBuffer.wrap(TEXT, at, size));
          at += size;
        }
      }
      assertThat(rows).as("seed %d", seed).isEqualTo(ROWS);
    }
  }
}
