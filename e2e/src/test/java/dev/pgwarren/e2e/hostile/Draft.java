package dev.pgwarren.e2e.hostile;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A round in the making. Each step is tried on a server, so the generator needs no model of what
 * PostgreSQL allows: most steps that fail are left out, and the next is made from the real catalog.
 */
final class Draft {
  private final Writer session;
  private final Random random;
  private final Set<Feature> features;
  private final List<String> steps = new ArrayList<>();
  private @Nullable List<Table> tables;
  private int names;

  Draft(Writer session, long seed) {
    this.session = session;
    // Neighbouring seeds give a Random nearly the same first numbers.
    random = new Random(seed * 0x9E3779B97F4A7C15L);
    features = Feature.choose(random);
  }

  List<String> steps() {
    return steps;
  }

  boolean has(Feature feature) {
    return features.contains(feature);
  }

  /** From 0 to just below the bound. */
  int number(int bound) {
    return random.nextInt(bound);
  }

  boolean oneIn(int chances) {
    return number(chances) == 0;
  }

  String pick(String... choices) {
    return choices[number(choices.length)];
  }

  <T> T pick(List<T> choices) {
    return choices.get(number(choices.size()));
  }

  /** The text, one time in so many. */
  String maybe(int chances, String text) {
    return oneIn(chances) ? text : "";
  }

  String name(String prefix) {
    return prefix + ++names;
  }

  /** As a string constant, which may hold others. */
  String quoted(String code) {
    String tag = "$" + name("q") + "$";
    return tag + code + tag;
  }

  List<Table> tables() {
    if (tables == null) {
      tables = Table.read(session);
    }
    return tables;
  }

  Table table() {
    return pick(tables());
  }

  /** One value of a sorted query of the catalog, or a name that nothing has. */
  String any(String query) {
    List<String> found = session.query(query);
    return found.isEmpty() ? "nothing" : pick(found);
  }

  /** Adds a step that leaves the tables' shapes alone, and returns whether it worked. */
  boolean write(String step) {
    boolean guarded = session.inTransaction();
    if (guarded) {
      session.run("SAVEPOINT draft");
    }
    boolean failed = session.run(step).failed();
    if (guarded) {
      session.run(failed ? "ROLLBACK TO draft; RELEASE draft" : "RELEASE draft");
    }
    if (!failed) {
      steps.add(step);
    } else if (oneIn(6)) {
      steps.addAll(
          guarded ? List.of("SAVEPOINT failing", step, "ROLLBACK TO failing") : List.of(step));
    }
    return !failed;
  }

  /** Adds a step that may change a table's shape, and returns whether it worked. */
  boolean ddl(String step) {
    tables = null;
    return write(step);
  }

  /** Adds a step that begins or ends a transaction or a savepoint, even if it fails. */
  void control(String step) {
    tables = null;
    session.run(step);
    steps.add(step);
  }

  void compare() {
    steps.add(Round.COMPARE);
  }
}
