package dev.pgwarren.applier.batch;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.Sample;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.wire.Image;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ImageReaderTest {
  /** Each value in an image is the name that its column then had. */
  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          any order                     | 1:a 2:b | 1:a 2:b       | b a   | a b
          before ADD COLUMN             | 1:a     | 1:a 2:b=x 3:c | a     | a x null
          between two ADD COLUMNs       | 1:a     | 1:a 2:b 3:c=x | a b   | a b x
          before a rename               | 1:a 2:b | 1:a 2:c       | a b   | a b
          before DROP COLUMN            | 1:a 2:b | 2:b           | a b   | b
          a name held in passing        | 1:a 2:b | 1:a 2:c       | a tmp | a tmp
          two names held in passing     | 1:a 2:b | 1:c 2:d       | x y   | doubt
          passing name, or a new column | 1:a     | 1:a 2:b 3:c   | a x   | doubt
          two names for one column      | 1:a 2:b | 1:d 2:c       | b c   | doubt
          an old column is absent       | 1:a 2:b | 1:a 2:b       | a     | doubt
          only an earlier one is absent | 1:a     | 1:a 2:b 3:c   | a c   | doubt
          """)
  void placesColumnsOrDoubts(
      String title, String before, String after, String image, String expected) {
    TableDefinition end = Sample.table(after);
    Layout layout = Layout.of(List.of(), end.storedNames());
    String json =
        Stream.of(image.split(" "))
            .map("\"%1$s\": \"%1$s\""::formatted)
            .collect(joining(", ", "{", "}"));
    try (Scratch scratch = new Scratch(new HeapShare(1L << 30))) {
      Row row =
          new ImageReader(Sample.table(before), end, layout)
              .read(Image.of(json.getBytes(UTF_8)), new RowBuilder(scratch));
      assertThat(
              row == null
                  ? "doubt"
                  : IntStream.range(0, layout.size())
                      .mapToObj(i -> scratch.text(row, i, 9))
                      .collect(joining(" ")))
          .isEqualTo(expected);
    }
  }
}
