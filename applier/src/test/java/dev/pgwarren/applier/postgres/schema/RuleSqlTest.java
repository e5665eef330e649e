package dev.pgwarren.applier.postgres.schema;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RuleSqlTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "a - 1 / (b)",
        "'it''s; ?)'",
        "E'\\';?'",
        "'\\'",
        "\"why?;\"",
        "$x$;?)$x$",
        "a /* ;?) */",
        "a -- ;?)"
      })
  void quotesAndCommentsStayAsTheyAre(String expression) {
    assertThat(RuleSql.embed(expression)).isEqualTo("(" + expression + "\n)");
  }

  @Test
  void questionMarkOfAnOperatorIsNoParameter() {
    assertThat(RuleSql.embed("tags ?| '{?}'")).isEqualTo("(tags ??| '{?}'\n)");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"true; SELECT 1", "a) OR (b", "(a", "'open", "\"open", "$$open", "a /* open"})
  void anythingButOneExpressionIsRefused(String text) {
    assertThatIllegalArgumentException().isThrownBy(() -> RuleSql.embed(text));
  }
}
