package dev.pgwarren.applier.rules;

import static dev.pgwarren.applier.Sample.named;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.applier.plan.TableState;
import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.common.catalog.Catalog;
import dev.pgwarren.common.catalog.Definition;
import dev.pgwarren.common.catalog.TableDefinition;
import dev.pgwarren.common.table.TableName;
import dev.pgwarren.common.table.TablePatterns;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

class SelectionTest {
  private static final TableName USERS = TableName.parse("users");
  private static final Rule RULE =
      new Rule(TableName.parse("crm.people"), "true", List.of(), Map.of());

  @Test
  void partitionsFollowTheirParentAndItsRuleUnlessLeftOut() {
    Selection selection =
        select(
            "users,!b",
            Map.of(),
            named(1, "a", 3L),
            named(2, "b", 3L),
            named(3, "users"),
            named(4, "other"));
    assertThat(selection.all())
        .extracting(choice -> choice.target().toString())
        .containsExactly("crm.people", "crm.a");
    assertThat(selection.all()).extracting(TableMapping::rule).containsOnly(RULE);
    assertThat(selection.partial()).isTrue();
  }

  @Test
  void ruleStaysWithARenamedTable() {
    TableState.Built built =
        new TableState.Built(named(1, "crm.people"), USERS, "", Set.of(), Set.of());
    Map<Long, TableState> tracked =
        Map.of(1L, new TableState(1, 9, TableState.Phase.READY, null, built));
    TableMapping alone = select("*.*", tracked, named(1, "accounts")).get(1);
    assertThat(alone.rule()).isEqualTo(RULE);
    assertThat(alone.target()).hasToString("crm.people");

    Selection replaced = select("*.*", tracked, named(1, "accounts"), named(2, "users"));
    assertThat(replaced.all()).extracting(TableMapping::rule).containsOnly(RULE);
    assertThat(replaced.all())
        .extracting(choice -> choice.target().toString())
        .containsExactly("crm.accounts", "crm.people");
  }

  @Test
  void ruleMustHaveMatchedATableOnce() {
    Selection misspelt = select("*.*", Map.of(), named(1, "usres"));
    assertThatThrownBy(() -> misspelt.acceptedRules(List.of()))
        .hasMessageContaining("the primary does not publish");
    assertThat(misspelt.acceptedRules(List.of("public.users"))).containsExactly("public.users");
    assertThatThrownBy(() -> select("!users", Map.of(), named(1, "users")).acceptedRules(List.of()))
        .hasMessageContaining("tables leave out");
  }

  @Test
  void derivedNamesFitAndStayApart() {
    TableName target = new TableName("s", "é".repeat(31));
    String first = TableMapping.derivedName("users_a_idx", USERS, target);
    assertThat(first.getBytes(UTF_8).length).isLessThanOrEqualTo(63);
    assertThat(first).isNotEqualTo(TableMapping.derivedName("users_b_idx", USERS, target));
    assertThat(TableMapping.derivedName("users_pkey", USERS, RULE.into())).isEqualTo("people_pkey");
  }

  private static Selection select(
      String patterns, Map<Long, TableState> tracked, TableDefinition... tables) {
    Map<String, Definition> definitions = new HashMap<>();
    for (TableDefinition table : tables) {
      definitions.put(Catalog.tableKey(table.id()), table);
    }
    return new Selection(
        Catalog.EMPTY.with(definitions),
        new Selection.Settings(TablePatterns.parse(List.of(patterns)), Map.of(USERS, RULE)),
        tracked);
  }
}
