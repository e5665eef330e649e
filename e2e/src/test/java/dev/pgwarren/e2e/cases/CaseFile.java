package dev.pgwarren.e2e.cases;

import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Script;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A file of {@code e2e/src/test/cases}, whose README gives the format. */
record CaseFile(String name, String setup, String replica, String changes) {
  private static final Pattern NEEDS = Pattern.compile("(?m)^-- needs: (.*)$");
  private static final Pattern SCHEMA = Pattern.compile("CREATE SCHEMA (\"[^\"]+\"|\\w+)");

  static List<CaseFile> all() throws IOException {
    String wanted = "(" + System.getProperty("pgwarren.cases", ".*") + ")\\.sql";
    try (Stream<Path> files = Files.list(Launch.HOME.resolve("e2e/src/test/cases"))) {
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

  boolean runsOn(int version, boolean superuser) {
    return NEEDS
        .matcher(setup)
        .results()
        .flatMap(line -> Stream.of(line.group(1).strip().split(" +")))
        .allMatch(need -> need.equals("superuser") ? superuser : Integer.parseInt(need) <= version);
  }

  /** As SQL spells them. */
  List<String> schemas() {
    return SCHEMA.matcher(setup + changes).results().map(found -> found.group(1)).toList();
  }
}
