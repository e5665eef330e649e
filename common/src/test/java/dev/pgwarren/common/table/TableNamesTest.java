package dev.pgwarren.common.table;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.common.failure.Failure;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TableNamesTest {
  @Test
  void namesFollowSqlRules() {
    assertThat(TableName.parse(" Users ")).isEqualTo(new TableName("public", "users"));
    assertThat(TableName.parse("CRM.\"A.b\"\"c\"")).isEqualTo(new TableName("crm", "A.b\"c"));
    assertThat(TableName.parse("ÄRGER").name()).isEqualTo("Ärger");
    assertThat(TableName.parse("é".repeat(40)).name()).isEqualTo("é".repeat(31));
    assertThat(ColumnName.parseAll("users.Email, s.t.\"A,b\""))
        .containsExactly(
            new ColumnName(new TableName("public", "users"), "email"),
            new ColumnName(new TableName("s", "t"), "A,b"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "a.", "a.b.c", "\"open", "two words", "a;b", "a*", "\"\""})
  void badNamesAreRefused(String text) {
    assertThatThrownBy(() -> TableName.parse(text)).isInstanceOf(Failure.class);
  }

  @Test
  void exclusionWinsInAnyOrder() {
    TablePatterns patterns = patterns("!secret*, public.*");
    assertThat(patterns.matches(TableName.parse("users"))).isTrue();
    assertThat(patterns.matches(TableName.parse("secrets"))).isFalse();
    assertThat(patterns.matches(TableName.parse("crm.users"))).isFalse();
    assertThat(patterns.excludes(TableName.parse("crm.users"))).isFalse();
    assertThat(patterns("!logs").texts()).containsExactly("*.*", "!public.logs");
    assertThat(patterns("*.*").isAll()).isTrue();
    assertThat(patterns("*").isAll()).isFalse();
  }

  @Test
  void onlyAnUnquotedStarIsAWildcard() {
    assertThat(patterns("\"a*\"").matches(TableName.parse("ab"))).isFalse();
    assertThat(patterns("ab*ba").matches(TableName.parse("aba"))).isFalse();
    assertThat(patterns("!s_1.\"100%\\\"*").patterns())
        .contains(new TablePatterns.Pattern(true, "s\\_1", "100\\%\\\\%"));
  }

  @Test
  void unmatchedPatternsNameTheNearestTables() {
    List<TableName> tables = List.of(TableName.parse("users"), TableName.parse("crm.\"Orders\""));
    assertThat(patterns("users,usres,orders,crn.*,zzz").unmatched(tables))
        .containsExactly(
            "public.usres matches no table; did you mean public.users?",
            "public.orders matches no table; did you mean crm.\"Orders\"?",
            "crn.* matches no table; did you mean crm.*?",
            "public.zzz matches no table");
  }

  @Property(seed = "1", tries = 300)
  void printedNamesAndPatternsReadBack(
      @ForAll("names") String schema, @ForAll("names") String name) {
    TableName table = new TableName(schema, name);
    assertThat(TableName.parse(table.toString())).isEqualTo(table);
    TablePatterns patterns = patterns(table.sql() + "*" + Sql.name(schema));
    assertThat(TablePatterns.parse(patterns.texts())).isEqualTo(patterns);
    assertThat(patterns.matches(new TableName(schema, name + "x" + schema))).isTrue();
  }

  @Provide
  Arbitrary<String> names() {
    return Arbitraries.strings().withChars("aZ1_$.,*!\"' %\\É").ofMinLength(1).ofMaxLength(8);
  }

  private static TablePatterns patterns(String text) {
    return TablePatterns.parse(List.of(text));
  }
}
