package dev.pgwarren.cli.sync;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.table.TablePatterns;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PublishedTest {
  @ParameterizedTest
  @ValueSource(
      strings = {"*.*", "log_*", "*a*b*.**", "\"Odd, \"\"100%\"\" \\\"*.\"*.\n_\"", "größe"})
  void aStoredPatternIsReadBackAsItWasGiven(String text) {
    TablePatterns given = TablePatterns.parse(List.of(text));
    TablePatterns.Pattern stored = given.patterns().get(0);

    String read =
        Published.fromLike(stored.schemaLike()) + "." + Published.fromLike(stored.nameLike());

    assertThat(TablePatterns.parse(List.of(read))).isEqualTo(given);
  }
}
