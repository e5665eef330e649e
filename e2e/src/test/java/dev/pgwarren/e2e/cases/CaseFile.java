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
public record CaseFile(String name, String setup, String replica, String changes) {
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

  public boolean runsOn(int primary, int replica, boolean superuser) {
    return NEEDS
        .matcher(setup)
        .results()
        .flatMap(line -> Stream.of(line.group(1).strip().split(" +")))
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
