package dev.pgwarren.applier.plan;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.KeyRange;
import dev.pgwarren.common.wire.Survey;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RangePlannerTest {
  private static final long MB = 1 << 20;
  private static final RangePlanner UNLIMITED = new RangePlanner(0);

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          # types              | key | index on | usable | bytewise | order
          integer text uuid    | 1   |          | abc    | false    | a, indexed
          integer text uuid    | 1   |          | abc    | true     | a, indexed
          integer text uuid    | 1 2 |          | abc    | false    | a b, indexed, collated
          integer text uuid    | 1 2 |          | abc    | true     | a b, bytewise
          integer public.m uuid| 1 2 |          | abc    | false    | a, indexed
          public.m text uuid   | 1   | c        | abc    | false    | a, bytewise
          integer text uuid    | 1   |          | bc     | false    | c
          integer text uuid    |     | b        | abc    | false    | b, indexed, collated
          numeric(8,2) text uuid |   |          | abc    | false    | a c
          json text regclass   |     |          | abc    | false    | a b, bytewise
          integer text uuid    | 1   |          | z      | false    |
          """)
  void aTableIsTakenInTheCheapestOrderThatBothSidesShare(
      String types,
      @Nullable String key,
      @Nullable String index,
      String usable,
      boolean bytewise,
      @Nullable String expected) {
    TableDefinition table = table(types, key, index);
    Set<String> names = Set.of(usable.split(""));
    RangePlanner.Order order =
        RangePlanner.order(table, new RangePlanner.Columns(names, names), bytewise);
    assertThat(
            order == null
                ? null
                : String.join(" ", order.all().columns())
                    + (order.all().indexedIn(table) ? ", indexed" : "")
                    + (order.collated() ? ", collated" : "")
                    + (order.all().bytewise() ? ", bytewise" : ""))
        .isEqualTo(expected);
  }

  @Test
  void aPlaceInAnotherOrderIsTheStart() {
    RangePlanner.Columns all = new RangePlanner.Columns(Set.of("a"), Set.of("a"));
    RangePlanner.Order before =
        requireNonNull(RangePlanner.order(table("integer", "1", null), all, false));
    RangePlanner.Order after =
        requireNonNull(RangePlanner.order(table("uuid", "1", null), all, false));
    VerifyState.Place place = new VerifyState.Place(before.name(), List.of("7"));
    assertThat(before.from(place).from()).containsExactly("7");
    assertThat(after.from(place).from()).isNull();
  }

  @Test
  void aRangeIsLimitedByRowsBytesAndRateAndAnUnindexedTableByItsScans() {
    Survey.Size narrow = size(600 * MB, 10_000_000);
    assertThat(UNLIMITED.end(size(MB, 50_000), true)).isNull();
    assertThat(UNLIMITED.end(narrow, true)).isEqualTo(new KeyRange.End(50_000, 100));
    assertThat(UNLIMITED.end(size(1600 * MB, 1000), true)).isEqualTo(new KeyRange.End(10, 100));
    assertThat(new RangePlanner(MB).end(size(100 * MB, 1000), true))
        .isEqualTo(new KeyRange.End(10, 100));
    assertThat(UNLIMITED.end(narrow, false)).isEqualTo(new KeyRange.End(625_000, 0.5));
  }

  @Test
  void smallTablesShareASnapshotAndALargeOneHasItsOwn() {
    Survey.Size small = size(MB, 20_000);
    Survey.Size large = size(600 * MB, 10_000_000);
    assertThat(UNLIMITED.share(List.of(small, small, small))).isEqualTo(2);
    assertThat(UNLIMITED.share(List.of(small, large, small))).isOne();
    assertThat(UNLIMITED.share(List.of(large, small))).isOne();
    assertThat(UNLIMITED.share(Collections.nCopies(99, size(0, 0)))).isEqualTo(RangePlanner.TABLES);
  }

  private static Survey.Size size(long bytes, long rows) {
    return new Survey.Size(bytes, rows, 0, true);
  }

  /** Its columns are a, b and c. */
  private static TableDefinition table(String types, @Nullable String key, @Nullable String index) {
    List<Column> columns = new ArrayList<>();
    for (String type : types.split(" ", -1)) {
      int at = columns.size();
      String name = "abc".substring(at, at + 1);
      columns.add(
          new Column(at + 1, name, type, 0, -1, null, true, null, 0, List.of(), null, null, null));
    }
    return new TableDefinition(
        1,
        TableName.parse("t"),
        null,
        null,
        List.of(),
        columns,
        false,
        key == null ? List.of() : Stream.of(key.split(" ")).map(Integer::valueOf).toList(),
        List.of(),
        Stream.ofNullable(index)
            .map(
                on ->
                    new TablePart(
                        2, "i", TablePart.Kind.INDEX, "USING btree (" + on + ")", List.of(), null))
            .toList(),
        List.of(),
        0,
        false);
  }
}
