package dev.pgwarren.applier.other.flat;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class PreRowMigrationTest {
  private static final ValueType INT = ValueType.of(ValueType.Kind.INT);
  private static final FlatTable.Field ID = new FlatTable.Field(1, "id", INT, true);
  private static final FlatTable OLD = table(ID, new FlatTable.Field(2, "n", text(5), false));

  private static final PreRowMigration.History DEFAULT_SEVEN =
      new PreRowMigration.History() {
        @Override
        public boolean keeps(FlatTable.Field field) {
          return false;
        }

        @Override
        public String fill(FlatTable.Field field) {
          return "7";
        }
      };

  @Test
  void aRenamedAndWidenedColumnKeepsItsRowsAndIsRestrictedOnlyLater() {
    PreRowMigration step = to(table(ID, new FlatTable.Field(2, "m", text(9), true)), "id", "n");

    assertThat(step.stale()).isFalse();
    assertThat(step.result()).isEqualTo(table(ID, new FlatTable.Field(2, "m", text(9), false)));
  }

  @Test
  void aNewColumnIsFilledWithWhatThePrimarysRowsHave() {
    PreRowMigration step = to(table(ID, new FlatTable.Field(3, "n", INT, true)), "id", "n");

    assertThat(step.stale()).isFalse();
    assertThat(step.change().fills()).isEqualTo(Map.of(3, "7"));
  }

  @Test
  void aRetypedKeyGoesUntilTheRowsAreCopiedAgain() {
    PreRowMigration step = to(table(ID.typed(text(0))), "id", "n");

    assertThat(step.stale()).isTrue();
    assertThat(step.result().key()).isEmpty();
  }

  @Test
  void aColumnOfTheReplicasOwnThatIsInTheWayCostsACopy() {
    FlatTable goal = table(ID, new FlatTable.Field(3, "Own", INT, false));

    assertThat(to(goal, "id", "n", "own").stale()).isTrue();
  }

  private static PreRowMigration to(FlatTable goal, String... present) {
    return PreRowMigration.of(OLD, Set.of(present), goal, DEFAULT_SEVEN);
  }

  private static ValueType text(int size) {
    return ValueType.of(ValueType.Kind.TEXT).sized(size, 0);
  }

  private static FlatTable table(FlatTable.Field... fields) {
    return new FlatTable(1, "t", List.of(fields), List.of(1), List.of(), Map.of());
  }
}
