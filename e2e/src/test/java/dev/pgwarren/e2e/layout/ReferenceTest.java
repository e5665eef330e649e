package dev.pgwarren.e2e.layout;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.e2e.harness.Launch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The manual's lists of conditions and metrics are the code's, in both directions. */
class ReferenceTest {
  private static final String METRIC = "(?<!startsWith\\()\"(pgwarren_\\w+)\"";
  private static final Path DOCS = Launch.HOME.resolve("docs");

  @ParameterizedTest
  @CsvSource({
    "RETRY, Failures that heal",
    "STOP_REPLICA, Failures that stop one replica",
    "EXIT, Failures that end the process"
  })
  void eachConditionHasARowUnderItsHandling(Condition.Handling handling, String heading)
      throws IOException {
    String section =
        Files.readString(DOCS.resolve("failures.md"))
            .split("\n## " + heading + "\n")[1]
            .split("\n## ")[0];
    String firstCells = String.join(" ", matches(section, "(?m)^\\| ((?:`[a-z_]+`(?:, )?)+) \\|"));
    assertThat(matches(firstCells, "([a-z_]+)"))
        .containsExactlyInAnyOrderElementsOf(
            Arrays.stream(Condition.values())
                .filter(each -> each.handling() == handling)
                .map(Condition::text)
                .toList());
  }

  @Test
  void everyConditionIsRaised() throws IOException {
    assertThat(inSource("Condition", "Condition\\.([A-Z_]+)\\b"))
        .containsAll(Arrays.stream(Condition.values()).map(Condition::name).toList());
  }

  @Test
  void theListedMetricsAreThoseOfTheCode() throws IOException {
    String pages =
        Files.readString(DOCS.resolve("monitoring.md"))
            + Files.readString(DOCS.resolve("relay.md"));
    assertThat(matches(pages, "(?m)^\\| `(pgwarren_\\w+)`"))
        .containsExactlyInAnyOrderElementsOf(inSource("io.prometheus", METRIC));
  }

  private static Set<String> inSource(String imported, String regex) throws IOException {
    Set<String> found = new TreeSet<>();
    for (String module : List.of("common", "publisher", "applier", "relay", "cli")) {
      try (Stream<Path> files = Files.walk(Launch.HOME.resolve(module + "/src/main/java"))) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          String text = Files.readString(file);
          found.addAll(text.contains(imported) ? matches(text, regex) : Set.of());
        }
      }
    }
    return found;
  }

  private static Set<String> matches(String text, String regex) {
    return new TreeSet<>(
        Pattern.compile(regex).matcher(text).results().map(match -> match.group(1)).toList());
  }
}
