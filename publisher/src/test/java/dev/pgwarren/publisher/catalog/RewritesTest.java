package dev.pgwarren.publisher.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TypeDefinition;
import dev.pgwarren.common.table.TableName;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RewritesTest {
  private static final TableName NAME = TableName.parse("t");

  @Test
  void oneColumnThatWasTouchedUnseenCountsOnlyWithoutTheEventTrigger() {
    assertThat(Rewrites.reason(side("a b", 1), side("a' b", 1), true)).isNull();
    assertThat(Rewrites.reason(side("a b", 1), side("a' b", 1), false)).contains("changed back");
  }

  @ParameterizedTest(name = "from file {0} to {1}")
  @CsvSource({"5, 5, false", "5, 1, false", "5, 6, true"})
  void pgUpgradeAloneCostsNoCopy(long before, long after, boolean copies) {
    Rewrites.Side later = side("a' b'", after);
    String reason = Rewrites.reason(side("a b", before).remadeAs(later), later, false);
    assertThat(reason != null).isEqualTo(copies);
  }

  /**
   * Columns are listed by number. A dash is a dropped one; an apostrophe marks one that DDL
   * touched, a hash one that is now an integer, and an exclamation mark one that is excluded.
   */
  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          ADD COLUMN          | a b  | a b c   | false |
          RENAME              | a b  | a c'    | false |
          DROP COLUMN         | a b  | a -     | false |
          TRUNCATE            | a b  | a b     | true  |
          a volatile default  | a b  | a b c   | true  | rewritten
          USING               | a b  | a b'    | true  | rewritten
          another type        | a b  | a b'#   | false | another type
          names exchanged     | a b  | b' a'   | false | passed from one column
          a name used again   | a b  | a - b   | false | passed from one column
          added and dropped   | a b  | a b -   | false | added and dropped
          exchanged and back  | a b  | a' b'   | false | changed back
          no longer excluded  | a b! | a b     | false | no longer excluded
          """)
  void copiesOnlyWhereTheLogIsNotEnough(
      String title, String before, String after, boolean newFile, String reason) {
    String found = Rewrites.reason(side(before, 1), side(after, newFile ? 2 : 1), true);
    if (reason == null) {
      assertThat(found).isNull();
    } else {
      assertThat(found).contains(reason);
    }
  }

  @Test
  void newLabelKeepsTheTextOfValuesAndARenamedOneDoesNot() {
    assertThat(Rewrites.changesText(labels("a"), labels("a", "b"))).isFalse();
    assertThat(Rewrites.changesText(labels("a"), labels("b", "a"))).isTrue();
  }

  @Test
  void nameIsAmbiguousOnlyIfTwoColumnsHaveHeldIt() {
    assertThat(Rewrites.ambiguous(List.of(Map.of("a", 1), Map.of("b", 1), Map.of("a", 1))))
        .isFalse();
    assertThat(Rewrites.ambiguous(List.of(Map.of("a", 1), Map.of("b", 1, "a", 2)))).isTrue();
  }

  private static TypeDefinition labels(String... texts) {
    List<TypeDefinition.Label> labels =
        IntStream.range(0, texts.length)
            .mapToObj(i -> new TypeDefinition.Label(i, texts[i]))
            .toList();
    return new TypeDefinition(
        1, NAME, "enum", null, false, null, Map.of(), labels, List.of(), null, List.of(),
        List.of());
  }

  private static Rewrites.Side side(String text, long file) {
    List<Column> columns = new ArrayList<>();
    Map<Integer, TableFacts.Attribute> facts = new HashMap<>();
    int number = 0;
    for (String word : text.split(" ", -1)) {
      number++;
      if (!word.equals("-")) {
        facts.put(number, new TableFacts.Attribute(word.contains("'") ? "2" : "1", 0));
      }
      if (!word.equals("-") && !word.contains("!")) {
        columns.add(
            new Column(
                number,
                word.substring(0, 1),
                "",
                word.contains("#") ? 23 : 25,
                -1,
                null,
                false,
                null,
                0,
                List.of(),
                null,
                null,
                null));
      }
    }
    return new Rewrites.Side(
        new TableDefinition(
            1, NAME, null, null, List.of(), columns, false, List.of(), List.of(), List.of(),
            List.of(), 0, false),
        new TableFacts(file, false, number, "", true, false, "", facts),
        file);
  }
}
