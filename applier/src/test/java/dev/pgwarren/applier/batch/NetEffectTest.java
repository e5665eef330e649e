package dev.pgwarren.applier.batch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class NetEffectTest {
  private static final List<String> COLUMNS = List.of("k", "v");
  // Either side of the size at which a value goes to disk, and two that differ only at the end.
  private static final List<String> VALUES =
      Arrays.asList(
          null,
          "",
          "a",
          "é𝄞",
          "x".repeat(32 * 1024),
          "x".repeat(300_000) + 1,
          "x".repeat(300_000) + 2);

  record Write(int key, int value, boolean delete) {
    List<String> row() {
      return Arrays.asList(String.valueOf(key), VALUES.get(value));
    }
  }

  record Counted(List<String> row, int sign) {}

  @Provide
  Arbitrary<List<Write>> writes() {
    return Combinators.combine(
            Arbitraries.integers().between(0, 11),
            Arbitraries.integers().between(0, VALUES.size() - 1),
            Arbitraries.of(false, false, true))
        .as(Write::new)
        .list()
        .ofMaxSize(40);
  }

  /** From spilling every row to spilling none. */
  @Provide
  Arbitrary<Long> budgets() {
    return Arbitraries.of(0L, 500L, 50_000L, Long.MAX_VALUE);
  }

  @Property(seed = "1", tries = 200)
  void leadsFromOneSnapshotToTheNextInAnyOrder(
      @ForAll("writes") List<Write> earlier,
      @ForAll("writes") List<Write> batch,
      @ForAll("budgets") long budget,
      @ForAll boolean keyed,
      @ForAll long order) {
    List<List<String>> primary = new ArrayList<>();
    perform(earlier, primary, keyed);
    List<List<String>> replica = new ArrayList<>(primary);
    List<Counted> images = perform(batch, primary, keyed);
    Collections.shuffle(images, new Random(order));

    try (NetEffect effect = new NetEffect(new HeapShare(1L << 30), budget)) {
      TableEffect table = effect.table(new Layout(COLUMNS, keyed ? 1 : 0));
      images.forEach(image -> table.add(row(effect, image.row()), image.sign()));
      Map<Object, Changes.Change> seen = new HashMap<>();
      Changes changes = table.changes();
      for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
        List<String> any =
            values(effect, change.before() == null ? change.after() : change.before());
        assertThat(seen.put(keyed ? any.get(0) : any, change)).as("a second change").isNull();
        assertThat(change.before()).isNotEqualTo(change.after());
        for (int i = 0; change.before() != null && i < -change.before().count(); i++) {
          assertThat(replica.remove(values(effect, change.before()))).isTrue();
        }
        if (change.after() != null) {
          replica.addAll(
              Collections.nCopies(change.after().count(), values(effect, change.after())));
        }
      }
    }
    assertThat(replica).containsExactlyInAnyOrderElementsOf(primary);
  }

  @Property(seed = "1", tries = 300)
  void theOrderOfArrivalRulesOutDeletesOnlyWhereThereAreNone(
      @ForAll("writes") List<Write> earlier,
      @ForAll("writes") List<Write> batch,
      @ForAll boolean deletes,
      @ForAll boolean shuffled,
      @ForAll long order) {
    List<List<String>> primary = new ArrayList<>();
    perform(earlier, primary, true);
    List<Counted> images =
        perform(batch.stream().filter(write -> deletes || !write.delete()).toList(), primary, true);
    if (shuffled) {
      Collections.shuffle(images, new Random(order));
    }

    try (NetEffect effect = new NetEffect(new HeapShare(1L << 30))) {
      TableEffect table = effect.table(new Layout(COLUMNS, 1));
      images.forEach(image -> table.add(row(effect, image.row()), image.sign()));
      long inserted = 0;
      long deleted = 0;
      Changes changes = table.changes();
      for (Changes.Change change = changes.next(); change != null; change = changes.next()) {
        inserted += change.before() == null ? 1 : 0;
        deleted += change.after() == null ? 1 : 0;
      }
      assertThat(table.growth()).isEqualTo(inserted - deleted);
      if (deleted > 0 || (!deletes && !shuffled)) {
        assertThat(table.keepsEveryKey()).isEqualTo(deleted == 0);
      }
    }
  }

  @Property(seed = "1", tries = 40)
  void truncateForgetsOnlyItsOwnTable(
      @ForAll("writes") List<Write> writes, @ForAll("budgets") long budget) {
    try (NetEffect effect = new NetEffect(new HeapShare(1L << 30), budget)) {
      TableEffect emptied = effect.table(new Layout(COLUMNS, 0));
      TableEffect other = emptied.sibling(emptied.layout());
      for (Write write : writes) {
        emptied.add(row(effect, write.row()), -1);
        other.add(row(effect, write.row()), 1);
      }
      emptied.clear();
      assertThat(emptied.rows()).isExhausted();
      assertThat(emptied.removes()).isFalse();
      assertThat(other.rows())
          .toIterable()
          .hasSize((int) writes.stream().map(Write::row).distinct().count());
    }
  }

  @Example
  void twoRowsForOneKeyAreImpossible() {
    try (NetEffect effect = new NetEffect(new HeapShare(1L << 30))) {
      TableEffect table = effect.table(new Layout(COLUMNS, 1));
      table.add(row(effect, List.of("1", "a")), 1);
      table.add(row(effect, List.of("1", "b")), 1);
      assertThatThrownBy(() -> table.changes().next()).isInstanceOf(Changes.Impossible.class);
    }
  }

  // Changes the table, and returns the images that its trigger would log.
  private static List<Counted> perform(
      List<Write> writes, List<List<String>> table, boolean keyed) {
    List<Counted> images = new ArrayList<>();
    for (Write write : writes) {
      table.stream()
          .filter(row -> (keyed || write.delete()) && row.get(0).equals(write.row().get(0)))
          .findFirst()
          .ifPresent(
              old -> {
                table.remove(old);
                images.add(new Counted(old, -1));
              });
      if (!write.delete()) {
        table.add(write.row());
        images.add(new Counted(write.row(), 1));
      }
    }
    return images;
  }

  private static Row row(NetEffect effect, List<String> values) {
    RowBuilder builder = new RowBuilder(effect.scratch());
    values.forEach(builder::add);
    return builder.build();
  }

  private static List<String> values(NetEffect effect, Row row) {
    Scratch scratch = effect.scratch();
    return Arrays.asList(
        scratch.text(row, 0, Integer.MAX_VALUE), scratch.text(row, 1, Integer.MAX_VALUE));
  }
}
