package dev.pgwarren.applier.schema;

import static dev.pgwarren.applier.Sample.named;
import static dev.pgwarren.applier.Sample.table;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TablePart;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

class TableDiffTest {
  @Test
  void columnsPairByNumberUnlessTheUserExchangesTheirNames() {
    TableDiff diff = new TableDiff(table("1:a 2:b"), table("2:a 3:b"), false);
    Column a = diff.shape().columns().get(0);
    assertThat(diff.namesReused()).isTrue();
    assertThat(diff.was(a)).map(Column::name).contains("b");
    assertThat(diff.droppedColumns()).extracting(Column::name).containsExactly("a");

    TableDiff manual = new TableDiff(diff.old(), diff.shape(), true);
    assertThat(manual.was(a)).map(Column::name).contains("a");
    assertThat(manual.droppedColumns()).isEmpty();
  }

  @Test
  void indexOutlastsARenameAndAReindex() {
    for (TablePart same : List.of(index(7, "j", "(b)", 1), index(8, "i", "(a)", 1))) {
      TableDiff diff =
          new TableDiff(table("1:a", index(7, "i", "(a)", 1)), table("1:a", same), false);
      assertThat(diff.droppedParts()).isEmpty();
      assertThat(diff.deferred(Set.of())).isEmpty();
      assertThat(diff.deferred(Set.of("part:7"))).containsExactly("part:" + same.id());
    }
  }

  @Test
  void indexThatReadsTheSameOnAnotherColumnIsReplaced() {
    TableDiff diff =
        new TableDiff(
            table("1:a 2:b", index(7, "i", "(a)", 1)),
            table("1:b 2:a", index(8, "i", "(a)", 2)),
            false);
    assertThat(diff.droppedParts()).extracting(TablePart::id).containsExactly(7L);
    assertThat(diff.deferred(Set.of())).containsExactly("part:8");
  }

  @Test
  void validationIsOwedUntilItIsDone() {
    TablePart loose =
        new TablePart(7, "c", TablePart.Kind.CHECK, "CHECK (a) NOT VALID", List.of(1), null);
    TablePart valid = new TablePart(7, "c", TablePart.Kind.CHECK, "CHECK (a)", List.of(1), null);
    Set<String> owed =
        new TableDiff(table("1:a", loose), table("1:a", valid), false).deferred(Set.of());
    assertThat(owed).containsExactly("validate:7");
    assertThat(new TableDiff(table("1:a", valid), table("1:b", valid), false).deferred(owed))
        .isEqualTo(owed);
  }

  @Test
  void newParentIsOwed() {
    TableDiff diff = new TableDiff(named(1, "p", 2L), named(1, "p", 3L), false);
    assertThat(diff.staysUnder(2)).isFalse();
    assertThat(diff.deferred(Set.of())).containsExactly("parent:3");
  }

  private static TablePart index(long id, String name, String text, int column) {
    return new TablePart(id, name, TablePart.Kind.INDEX, text, List.of(column), null);
  }
}
