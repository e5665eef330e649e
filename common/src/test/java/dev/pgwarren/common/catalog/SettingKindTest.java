package dev.pgwarren.common.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.catalog.SchemaObject.Setting;
import dev.pgwarren.common.json.Json;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SettingKindTest {
  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          pg_class, ENABLE ROW LEVEL SECURITY, ROW_SECURITY
          pg_class, FORCE ROW LEVEL SECURITY,  FORCED_ROW_SECURITY
          pg_class, RENAME CONSTRAINT,         NOT_NULL_NAME
          pg_type,  DROP CONSTRAINT,           UNVALIDATED_CHECK
          pg_class, CLUSTER ON,                OTHER
          """)
  void theQueriesNameEachStatementAsItsKindExpects(
      String catalog, String statement, Setting.Kind kind) {
    String query = ObjectQueries.named(catalog);
    assertThat(query).contains(statement);
    // A setting's name is the first element of its array, or of its row of VALUES.
    String name =
        Pattern.compile("(?m)(?:jsonb_build_array\\((?:format\\()?|^ *\\()'([^']*)'")
            .matcher(query.substring(0, query.indexOf(statement)))
            .results()
            .reduce((earlier, later) -> later)
            .orElseThrow()
            .group(1);
    assertThat(new Setting(name, statement, null, null).kind()).as(name).isEqualTo(kind);
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          row-level security,                   ROW_SECURITY,        true
          forced row-level security,            FORCED_ROW_SECURITY, true
          NOT NULL name of column id,           NOT_NULL_NAME,       false
          unvalidated check positive,           UNVALIDATED_CHECK,   false
          comment of column row-level security, OTHER,               false
          """)
  void whatAReleaseStoredKeepsItsKindAndItsBytes(String name, Setting.Kind kind, boolean secures) {
    String json = "{\"name\":\"" + name + "\",\"apply\":\"a\",\"reset\":\"r\"}";
    Setting setting = Json.read(json, Setting.class);
    assertThat(setting.kind()).isEqualTo(kind);
    assertThat(setting.secures()).isEqualTo(secures);
    assertThat(Json.write(setting)).isEqualTo(json);
  }

  @Test
  void theQueryGivesAMembershipItsKind() {
    assertThat(ObjectQueries.named("pg_auth_members"))
        .contains("'kind', '" + SchemaObject.MEMBERSHIP + "'");
  }
}
