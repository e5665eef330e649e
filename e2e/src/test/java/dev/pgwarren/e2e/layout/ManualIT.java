package dev.pgwarren.e2e.layout;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.e2e.harness.Shared;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Keeps the manual true: its commands run as written, and its links and flags exist. */
class ManualIT {
  private static final String METRIC =
      "(?:(?:gauge|counter|apply|\\.name)\\(\\s*|private static final String \\w+ = )\"(pgwarren_\\w+)\"";

  @RegisterExtension final Rig rig = new Rig();

  @Test
  void theGettingStartedPageRunsAsWritten() throws IOException {
    Needs.program("psql");
    List<String> blocks =
        matches(Launch.HOME.resolve("docs/getting-started.md"), "(?s)```sh\n(.*?)```");
    // These hold the reader's own addresses, or run on the broker's host.
    Predicate<String> own = block -> block.matches("(?s)(export|rabbitmqctl) .*");
    List<String> setup = blocks.stream().filter(own).toList();
    String broker = rig.broker().url();
    if (rig.broker().isRabbitMq()) {
      for (String line : setup.get(1).lines().toList()) {
        rig.broker().ctl(line.replace("'", "").replaceFirst("^rabbitmqctl ", "").split(" "));
      }
      broker =
          setup
              .get(2)
              .replaceFirst("(?s).*BROKER=(\\S+).*", "$1")
              .replace("@mq", "@127.0.0.1:" + rig.broker().port());
    }
    String script = String.join("", blocks.stream().filter(own.negate()).toList());
    String output =
        rig.start(
                Command.of("bash", "-ec", "trap 'jobs -p | xargs -r kill' EXIT\n" + script)
                    .in(rig.file("empty", "").getParent())
                    .env("PATH", Launch.HOME.resolve("bin") + ":" + System.getenv("PATH"))
                    .env("PGWARREN_NO_BUILD", "1")
                    .env("PGWARREN_STREAM", Shared.uniqueName("manual"))
                    .env("JAVA_OPTS", "-XX:TieredStopAtLevel=1")
                    .env("PRIMARY", rig.plainPrimary().url())
                    .env("REPLICA", rig.plainReplica().url())
                    .env("BROKER", broker))
            .awaitSuccess(Duration.ofMinutes(3));
    assertThat(output)
        .contains(
            "kettle | 39.00",
            "kettle | 35.00 |    12",
            "default: equal",
            "kettle | 35.00 |    11",
            "removed: capture",
            "removed: replica");
  }

  @Test
  void everyLinkLeadsToAFile() throws IOException {
    for (Path page : pages()) {
      for (String target : matches(page, "]\\((?!http|#)([^)#]+)")) {
        assertThat(page.resolveSibling(target)).as("a link in %s", page).exists();
      }
    }
  }

  @Test
  void everyFlagAndMetricIsInTheManual() throws IOException {
    StringBuilder manual = new StringBuilder();
    for (Path page : pages()) {
      manual.append(Files.readString(page));
    }
    List<String> names = new ArrayList<>();
    for (String module : List.of("common", "publisher", "applier", "relay", "cli")) {
      try (Stream<Path> files = Files.walk(Launch.HOME.resolve(module + "/src/main/java"))) {
        for (Path file : files.filter(Files::isRegularFile).toList()) {
          names.addAll(matches(file, "names = (?:\\{\"-.\", )?\"(--[a-z-]+)\""));
          names.addAll(matches(file, METRIC));
        }
      }
    }
    assertThat(names)
        .contains(
            "--primary",
            "pgwarren_log_bytes",
            "pgwarren_two_primaries",
            "pgwarren_relay_dropped_total");
    assertThat(names.stream().filter(name -> manual.indexOf(name) < 0)).isEmpty();
  }

  private static List<Path> pages() throws IOException {
    try (Stream<Path> files = Files.list(Launch.HOME.resolve("docs"))) {
      return Stream.concat(Stream.of(Launch.HOME.resolve("README.md")), files)
          .filter(file -> file.toString().endsWith(".md"))
          .toList();
    }
  }

  private static List<String> matches(Path file, String regex) throws IOException {
    return Pattern.compile(regex)
        .matcher(Files.readString(file))
        .results()
        .map(match -> match.group(1))
        .toList();
  }
}
