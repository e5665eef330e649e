package dev.pgwarren.applier.rules;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.applier.policy.Rule;
import dev.pgwarren.common.table.TableName;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RuleInputsTest {
  private static final List<TableName> TABLES =
      List.of(new TableName("public", "tenant"), new TableName("crm", "Plans"));

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '~',
      textBlock =
          """
          tenant = 7 AND note <> 'from tenant'                  | []                          | false
          id IN (SELECT id FROM public.tenant)                  | [tenant]                    | false
          id IN (SELECT id FROM other.tenant)                   | []                          | false
          EXISTS (SELECT FROM tenant t, crm."Plans" p)          | [Plans, tenant]             | false
          id IN (SELECT id FROM `crm_plans`) /* now() */        | [Plans]                     | false
          run('SELECT 1 FROM tenant WHERE a < ''now''')         | [tenant]                    | true
          made > NOW() - interval '1 day'                       | []                          | true
          made > CURRENT_DATE                                   | []                          | true
          made > datetime('now', '-1 day')                      | []                          | true
          age(coalesce(made, born)) > '1 day'                   | []                          | true
          age(made, born) > '1 day' AND date(made) > now        | []                          | false
          unix_timestamp(made) > 5                              | []                          | false
          """)
  void findsTablesAndTheClock(String where, String tables, boolean clock) {
    RuleInputs inputs = RuleInputs.of(new Rule(null, where, List.of(), Map.of()), TABLES);

    assertThat(inputs.tables().stream().map(TableName::name).toList()).hasToString(tables);
    assertThat(inputs.clock()).isEqualTo(clock);
    assertThat(inputs.volatileFilter()).isEqualTo(clock);
  }

  @Test
  void onlyColumnsThatChangeByThemselvesAreVolatile() {
    Map<String, String> set = Map.of("seen", "now()", "token", "uuid()", "email", "md5(email)");
    RuleInputs inputs = RuleInputs.of(new Rule(null, "id > 0", List.of(), set), TABLES);

    assertThat(inputs.volatileColumns()).containsExactly("seen", "token");
    assertThat(inputs.volatileFilter()).isFalse();
  }
}
