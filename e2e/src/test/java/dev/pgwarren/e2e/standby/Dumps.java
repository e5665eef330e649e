package dev.pgwarren.e2e.standby;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.Objects;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Compares what {@code pg_dump --schema-only} makes of two databases. */
public final class Dumps {
  private Dumps() {}

  /**
   * Returns the number of entries. It is 0, with a notice, where no installed {@code pg_dump} is as
   * new as the servers; {@code PGWARREN_PG_DUMP} can name one.
   */
  public static int assertSame(Db primary, Db standby) {
    String program =
        Objects.requireNonNullElseGet(
            System.getenv("PGWARREN_PG_DUMP"), () -> Needs.program("pg_dump").toString());
    String version =
        Command.of(program, "--version").output().replaceFirst("(?s)\\D+(\\d+).*", "$1");
    if (Long.parseLong(version) < standby.number("SHOW server_version_num") / 10_000) {
      System.err.println("NOT COMPARED: pg_dump " + version + " is older than the server");
      return 0;
    }
    boolean sameVersion =
        primary.value("SHOW server_version").equals(standby.value("SHOW server_version"));
    UnaryOperator<String> spelling = sameVersion ? entry -> entry : Dumps::inAnyVersion;
    Set<String> expected = entries(program, primary).stream().map(spelling).collect(toSet());
    Set<String> found = entries(program, standby).stream().map(spelling).collect(toSet());
    assertThat(expected).isNotEmpty();
    assertThat(without(found, expected))
        .as("only on the standby, against only on the primary")
        .isEqualTo(without(expected, found));
    return expected.size();
  }

  private static Set<String> entries(String program, Db db) {
    String dump =
        Command.of(
                program,
                "--schema-only",
                "--exclude-schema=pgwarren",
                "--dbname=" + db.asSuperuser().url())
            .output()
            .replaceAll(
                "(?m)^(\\\\(un)?restrict|-- Dumped|SET default_table|-- PostgreSQL database dump).*$",
                "")
            // A server notes this by itself, and only a pg_dump as recent knows to leave it out.
            .replaceAll(
                "(?m)^ALTER .* SET \\(pg_attver=\\d+\\);$|pg_attver=\\d+, |, pg_attver=\\d+", "");
    return Stream.of(dump.split("(?m)^-- Name: "))
        .map(entry -> entry.replaceAll("(?m)^(--)?\n", "").strip())
        .filter(entry -> !entry.lines().findFirst().orElse("").contains("pgwarren"))
        .map(Dumps::asRestored)
        .map(Dumps::withRolesSorted)
        .collect(toSet());
  }

  // A restored dump, too, has the cast of an IN list moved to its members.
  private static String asRestored(String entry) {
    return entry.contains("ANY (") ? entry.replaceAll("::text(\\[])?|[()]", "") : entry;
  }

  // A policy's roles come in the order in which pg_authid happens to hold them.
  private static String withRolesSorted(String entry) {
    return Pattern.compile("(?m)^(CREATE POLICY .*? TO )(.*?)(?= USING| WITH CHECK|;)")
        .matcher(entry)
        .replaceAll(
            policy ->
                Matcher.quoteReplacement(
                    policy.group(1)
                        + Stream.of(policy.group(2).split(", ")).sorted().collect(joining(", "))));
  }

  // Newer servers print fewer qualifiers in views, the mode IN, multiranges and NOT NULL's name.
  private static String inAnyVersion(String entry) {
    return (entry.matches("(?s).*CREATE [A-Z ]*VIEW.*")
            ? entry.replaceAll("(?<!FROM |VIEW |\\w)\\w+\\.(?=\\w)", "")
            : entry)
        .replaceAll("(?<=\\()IN |    multirange_type_name = .*\n|CONSTRAINT \\w+ (?=NOT NULL)", "");
  }

  private static String without(Set<String> entries, Set<String> others) {
    return entries.stream()
        .filter(entry -> !others.contains(entry))
        .sorted()
        .collect(joining("\n\n"));
  }
}
