package dev.pgwarren.e2e.hostile;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/**
 * The statements of one session, any of which may fail. They keep to the schema {@code hostile},
 * which is published, and {@code not_hostile}, which is not. As text, a round is a script for psql.
 *
 * @param steps each is one line, apart from the rows of a {@code COPY}
 */
record Round(long seed, List<String> steps) {
  static final String SCHEMA = "hostile";

  /** The step at which the replica is awaited and compared. So it is at the end. */
  static final String COMPARE = "-- compare";

  static final String OPENING =
      "CREATE SCHEMA hostile; CREATE SCHEMA not_hostile; SET search_path = hostile, public";

  static Round parse(long seed, String text) {
    List<String> steps = new ArrayList<>();
    for (String line : text.lines().toList()) {
      int last = steps.size() - 1;
      if (last >= 0 && isCopy(steps.get(last)) && !steps.get(last).endsWith("\n\\.")) {
        steps.set(last, steps.get(last) + "\n" + line);
      } else if (line.equals(COMPARE)
          || !(line.isBlank() || line.startsWith("--") || line.equals(OPENING + ";"))) {
        steps.add(isCopy(line) ? line : line.replaceFirst(";$", ""));
      }
    }
    return new Round(seed, steps);
  }

  static boolean isCopy(String step) {
    return step.startsWith("COPY ");
  }

  /** The steps between one comparison and the next, for a schema of another name. */
  List<List<String>> sections(String schema) {
    List<List<String>> sections = new ArrayList<>();
    List<String> section = new ArrayList<>(List.of(OPENING.replace(SCHEMA, schema)));
    for (String step : steps) {
      if (step.equals(COMPARE)) {
        sections.add(section);
        section = new ArrayList<>();
      } else {
        section.add(step.replace(SCHEMA, schema));
      }
    }
    sections.add(section);
    return sections;
  }

  /** Without all that follows this section. */
  Round through(int section) {
    int passed = 0;
    for (int i = 0; i < steps.size(); i++) {
      if (steps.get(i).equals(COMPARE) && passed++ == section) {
        return new Round(seed, steps.subList(0, i));
      }
    }
    return this;
  }

  Round without(int from, int to) {
    List<String> rest = new ArrayList<>(steps);
    rest.subList(from, Math.min(to, steps.size())).clear();
    return new Round(seed, rest);
  }

  String text() {
    return steps.stream()
        .map(step -> step.equals(COMPARE) || isCopy(step) ? step : step + ";")
        .collect(Collectors.joining("\n", OPENING + ";\n", "\n"));
  }
}
