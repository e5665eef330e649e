package dev.pgwarren.publisher.stream;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Column;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.catalog.TablePart;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.wire.Message;
import dev.pgwarren.common.wire.Order;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The decisions about what a confined applier is told. */
class ConfinementTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          USING btree (a, "B" DESC NULLS LAST)             | USING btree (a, "B" DESC NULLS LAST)
          USING btree (a) INCLUDE (secret) WITH (fillfactor='70') | USING btree (a)
          USING btree (a, secret)                          |
          USING btree (masked)                             |
          USING btree (a) WHERE (a > 7)                    |
          USING btree (a) WHERE a                          |
          USING btree (lower(a))                           |
          USING btree (a(a))                               |
          USING btree (a COLLATE public.secret)            |
          USING gin (a public.gin_trgm_ops)                |
          CHECK (a)                                        |
          """)
  void anIndexLeavesOnlyIfItIsPlainAndOnColumnsThatLeave(
      String definition, @Nullable String shown) {
    List<Column> columns =
        List.of(column(1, "a"), column(2, "B"), column(3, "masked"), column(4, "secret"));
    TablePart part = new TablePart(9, "i", TablePart.Kind.INDEX, definition, List.of(), null);
    TableDefinition source = table(columns, List.of(part));
    ShapedTable table =
        new ShapedTable(
            source,
            List.of(source),
            "t",
            List.of(),
            List.of(),
            null,
            Map.of("masked", Expression.parse("1")),
            null,
            columns.subList(0, 3),
            "");
    assertThat(
            new ShownParts(Map.of(), Catalog.EMPTY)
                .of(table).stream().map(TablePart::definition).findAny().orElse(null))
        .isEqualTo(shown);
  }

  @Test
  void anErrorsTextNeverLeaves() {
    assertThat(
            Json.write(
                StreamControl.confine(
                    new Message.Declined(1, "invalid input: secret", "database_error", "secret"))))
        .doesNotContain("secret")
        .contains("copy_failed");
    assertThat(Json.write(StreamControl.confine(new Message.Declined(1, "secret", null, null))))
        .doesNotContain("secret", "condition");
    assertThatThrownBy(
            () -> StreamControl.confine(new Message.Primary("secret", null, false, false)))
        .isInstanceOf(IllegalStateException.class);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "*.*|*.*",
        "users,secret|\"public\".\"users\"",
        "*.*,!secret|\"public\".\"users\"",
        "secret*|pgwarren.none"
      })
  void anOrderNamesOnlyTheStreamsTables(String patterns, String sent) {
    assertThat(
            StreamControl.confine(
                    new Order(1, Order.Kind.VERIFY, List.of(patterns)),
                    List.of(TableName.parse("users")))
                .tables())
        .containsExactly(sent);
  }

  @Test
  void aNameThatTwoRowsClaimGoesToNeither() {
    Roster roster =
        Roster.of(
            "s-main",
            Stream.concat(
                    Stream.of("s-1", "s-2", "s-2", "s-main", "s-fixed", "s-a.b", "s-(null)")
                        .map(name -> new Roster.Claim(name, "s-{x}", Row.of(name))),
                    Stream.of(new Roster.Claim("s-fixed", "s-fixed", Row.of())))
                .toList());
    assertThat(roster.streams()).containsOnlyKeys("s-1", "s-fixed");
    assertThat(requireNonNull(roster.streams().get("s-fixed")).entry()).isEqualTo("s-fixed");
    assertThat(roster.refused()).hasSize(5);
  }

  @Test
  void aValueIsNamedOnlyOutsideStringsAndCasts() {
    Expression expression =
        Expression.parse("a::shop = :Shop AND b ? ':shop?' -- :shop\nOR c[1:n] = $x$:shop$x$");
    assertThat(expression.sql(List.of(new Parameter("shop", "text")), i -> "p" + i, true))
        .isEqualTo("( a::shop = (p0) AND b ?? ':shop?'  \nOR c[1:n] = $x$:shop$x$)");
  }

  @Test
  void aStricterDefinitionWaitsForItsBatchAndAnyOtherGoesAhead() {
    TablePart unique =
        new TablePart(9, "u", TablePart.Kind.UNIQUE_INDEX, "USING btree (a)", List.of(1), null);
    ShapeHistory plain = next(ShapeHistory.NONE, 1, List.of());
    ShapeHistory stricter = next(plain, 10, List.of(unique));
    assertThat(stricter.notes(2, 9)).isEmpty();
    assertThat(stricter.notes(9, 10)).hasSize(1);
    assertThat(stricter.continues(1, 2)).isTrue();

    ShapeHistory looser = next(stricter, 20, List.of());
    assertThat(looser.notes(2, 9)).hasSize(1);
    assertThat(looser.continues(1, 19)).isFalse();
    assertThat(looser.continues(1, 20)).isTrue();

    ShapeHistory removed = looser.next(30, Map.of(), Map.of(), Set.of(), Map.of());
    assertThat(Json.write(removed.notes(-1, 30).get(0)))
        .contains("\"dropped\":true")
        .doesNotContain("accounts");
  }

  private static ShapeHistory next(ShapeHistory history, long batch, List<TablePart> indexes) {
    return history.next(
        batch,
        Map.of("table:1", table(List.of(column(1, "a")), indexes)),
        Map.of("table:1", "rule"),
        Set.of(),
        Map.of());
  }

  private static TableDefinition table(List<Column> columns, List<TablePart> indexes) {
    return new TableDefinition(
        1,
        TableName.parse("accounts"),
        null,
        null,
        List.of(),
        columns,
        false,
        List.of(),
        List.of(),
        indexes,
        List.of(),
        0,
        false);
  }

  private static Column column(int number, String name) {
    return new Column(
        number, name, "text", 25, -1, null, false, null, 0, List.of(), null, null, null);
  }
}
