package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.util.List;
import java.util.regex.Pattern;

/** What the tests read in a process's log. */
public final class Logs {
  private static final Pattern COPIED = Pattern.compile("copied (\\S+): \\d+ rows?");

  private Logs() {}

  /** The tables that an applier has copied, in order, with repeats. */
  public static List<String> copied(Child applier) {
    return COPIED.matcher(applier.log()).results().map(match -> match.group(1)).toList();
  }

  public static long count(Child process, String regex) {
    return Pattern.compile(regex).matcher(process.log()).results().count();
  }

  /** Asserts that the process ends with this code and one message that holds these texts. */
  public static void assertStops(Child process, int exitCode, String... texts) {
    Command.Result result = process.awaitExit();
    assertThat(result.stderr())
        .contains(texts)
        .containsOnlyOnce("error: ")
        .doesNotContain("\tat ", "Exception", PostgresServer.PASSWORD);
    assertThat(result.exitCode()).as(result.stderr()).isEqualTo(exitCode);
  }
}
