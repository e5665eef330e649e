package dev.pgwarren.applier.other.flat;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class RestrictionsTest {
  private static final ValueType INT = ValueType.of(ValueType.Kind.INT);
  private static final FlatTable.Index INDEX = new FlatTable.Index("t_n_idx_9f_1", List.of(2));
  private static final FlatTable TABLE =
      new FlatTable(
          1,
          "t",
          List.of(new FlatTable.Field(1, "Id", INT, true), new FlatTable.Field(2, "n", INT, false)),
          List.of(1),
          List.of(INDEX),
          Map.of());

  @Test
  void whatTheUserHasAddedIsNoDifference() {
    Map<String, List<String>> indexes =
        Map.of(INDEX.name(), List.of("n"), "mine_a_1", List.of("id", "n"));
    assertThat(found(List.of("id"), indexes, Set.of("id", "n"))).isEqualTo(TABLE);
  }

  @Test
  void whatWasRecordedAndNeverMadeIsLacking() {
    TableChange change = new TableChange(found(List.of(), Map.of(), Set.of()), TABLE, Map.of());
    assertThat(change.rekeyed()).isTrue();
    assertThat(change.addedIndexes()).containsExactly(INDEX);
    assertThat(change.changed().values()).extracting(FlatTable.Field::name).containsExactly("Id");
  }

  @Test
  void theUsersKeyIsNeverOursToDrop() {
    assertThat(found(List.of("own"), Map.of(), Set.of("id")).key()).isEmpty();
  }

  @Test
  void anIndexThatWasNeverDroppedIsStillOurs() {
    String name = "old_%x_1".formatted("sold".hashCode() & 0xffff);
    assertThat(found(List.of("id"), Map.of(name, List.of("n")), Set.of("id")).indexes())
        .containsExactly(new FlatTable.Index(name, List.of(2)));
  }

  private static FlatTable found(
      List<String> key, Map<String, List<String>> indexes, Set<String> notNull) {
    return new Restrictions(key, false, indexes, notNull, Set.of()).of(TABLE, "s", name -> name);
  }
}
