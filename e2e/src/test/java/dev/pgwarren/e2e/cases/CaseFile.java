package dev.pgwarren.e2e.cases;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Script;
import dev.pgwarren.sandbox.postgres.Db;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A file of {@code e2e/src/test/cases}, whose README gives the format. */
public record CaseFile(String name, String setup, String replica, String changes) {
  static final String ALL_OBJECTS = "objects";
  static final String INSTALLED = "installed";

  private static final Pattern ERROR_STOP = Pattern.compile("(?m)^\\\\set ON_ERROR_STOP (off|on)$");
  private static final Pattern NEEDS = Pattern.compile("(?m)^-- needs: (.*)$");
  private static final Pattern SCHEMA = Pattern.compile("CREATE SCHEMA (\"[^\"]+\"|\\w+)");

  public static List<CaseFile> in(String folder) throws IOException {
    String wanted = "(" + System.getProperty("pgwarren.cases", ".*") + ")\\.sql";
    try (Stream<Path> files =
        Files.list(Launch.HOME.resolve("e2e/src/test/cases").resolve(folder))) {
      return files
          .filter(file -> file.getFileName().toString().matches(wanted))
          .sorted()
          .map(CaseFile::read)
          .toList();
    }
  }

  private static CaseFile read(Path file) {
    Script.Case halves = Script.Case.read(file);
    String[] before = halves.setup().split("(?m)^-- replica[ \\t]*$", 2);
    return new CaseFile(
        file.getFileName().toString(),
        before[0],
        before.length == 2 ? before[1] : "",
        halves.changes());
  }

  /** Whether it asks for this, such as {@link #ALL_OBJECTS}. */
  boolean needs(String what) {
    return needs().anyMatch(what::equals);
  }

  private Stream<String> needs() {
    return NEEDS
        .matcher(setup)
        .results()
        .flatMap(line -> Stream.of(line.group(1).strip().split(" +")));
  }

  /** Whether it can share a run with those that ask for no particular publisher or server. */
  boolean ordinary() {
    return !needs(ALL_OBJECTS) && !needs(INSTALLED);
  }

  /** Calls back with each statement that has succeeded. */
  void change(Db primary, Consumer<String> afterEach) {
    String[] parts = ERROR_STOP.split(changes, -1);
    for (int i = 0; i < parts.length; i++) {
      String part = parts[i];
      if (i % 2 == 0) {
        Script.run(primary, part, afterEach);
      } else {
        assertThatThrownBy(() -> Script.run(primary, part)).hasCauseInstanceOf(SQLException.class);
      }
    }
  }

  public boolean runsOn(int primary, int replica, boolean superuser) {
    return needs()
        .filter(need -> !need.equals(ALL_OBJECTS) && !need.equals(INSTALLED))
        .allMatch(
            need ->
                need.equals("superuser")
                    ? superuser
                    : need.startsWith("primary<")
                        ? primary < Integer.parseInt(need.substring(8))
                        : Integer.parseInt(need) <= Math.min(primary, replica));
  }

  boolean sameSchema() {
    return replica.isEmpty() && !setup.contains("\n-- differs: schema\n");
  }

  /** As SQL spells them. */
  List<String> schemas() {
    List<String> created =
        SCHEMA.matcher(setup + changes).results().map(found -> found.group(1)).toList();
    return created.isEmpty() ? List.of("public") : created;
  }
}
