package dev.pgwarren.common.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ScriptsTest {
  /** Otherwise removing one part would drop an object of another. */
  @Test
  void noNameBelongsToTwoParts() {
    assertThat(Stream.of(Component.values()).flatMap(part -> part.scripts().names().stream()))
        .contains("log_3", "capture_table", "position", "dead_letter")
        .doesNotHaveDuplicates()
        .noneMatch(name -> name.endsWith("_version"));
  }
}
