package dev.pgwarren.relay.route;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JobSqlTest {
  @Test
  void bindsEveryPayloadAndKeepsTheQuestionMarkOperator() {
    JobSql sql = JobSql.parse("SELECT :payload::int, (:payload)::jsonb ? 'a'");
    assertThat(sql.jdbc()).isEqualTo("SELECT ?::int, (?)::jsonb ?? 'a'");
    assertThat(sql.parameters()).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "SELECT ':payload ?', 'it''s :payload'",
        "SELECT E'\\' :payload'",
        "SELECT 1 AS \":payload\"",
        "SELECT 1 -- :payload?",
        "SELECT /* a /* :payload */ :payload */ 1",
        "DO $x$ BEGIN $$ :payload; END $x$",
        "SELECT x::payload, a[1:payloads], a$b$c, date'\\'",
        "SELECT CASE WHEN true THEN 1 END"
      })
  void leavesOtherTextAlone(String text) {
    assertThat(JobSql.parse(text)).isEqualTo(new JobSql(text, text, 0));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"BEGIN; SELECT 1", "SELECT 1; /* now */ commit", "SELECT 'a", "SELECT $$"})
  void refusesTransactionControlAndOpenQuotes(String text) {
    assertThatIllegalArgumentException().isThrownBy(() -> JobSql.parse(text));
  }
}
