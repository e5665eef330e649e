package dev.pgwarren.cli.rescue;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ScriptTextTest {
  @Test
  void nothingEndsItsLineOrItsFunction() {
    assertThat(ScriptText.value("it's $1")).isEqualTo("'it''s $1'");
    assertThat(ScriptText.value("a\r\\$rescue$")).isEqualTo("E'a\\u000d\\\\\\u0024rescue$'");
    assertThat(ScriptText.name("a\n\\\"")).isEqualTo("U&\"a\\000a\\\\\"\"\"");
    assertThat(ScriptText.comment("a\n$rescue$")).isEqualTo("-- a\\u000a\\u0024rescue$");
  }
}
