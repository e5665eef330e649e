package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Gives tables back what a replica has otherwise so that no row is refused: checks without their
 * guards, and {@code OF type}. Only validation reads rows, and it lets the application write.
 */
record Originals(Session from, Session to) {
  private static final String GUARD = "current_setting('pgwarren.applier'";
  private static final String CHECKS =
      """
      SELECT conrelid::regclass, quote_ident(conname), pg_get_constraintdef(oid), convalidated,
        quote_nullable(obj_description(oid, 'pg_constraint'))
      FROM pg_constraint WHERE contype = 'c' AND conrelid >= 16384 AND coninhcount = 0 ORDER BY 1, 2
      """;
  private static final String TYPED =
      "SELECT format('%s OF %s', oid::regclass, reloftype::regtype) FROM pg_class WHERE reloftype <> 0 AND NOT relispartition";

  private record Check(
      String table, String name, String definition, boolean valid, String comment) {
    String key() {
      return name + " on " + table;
    }
  }

  List<Lack> restore() throws SQLException {
    Map<String, Check> held = new HashMap<>();
    checks(to).forEach(check -> held.put(check.key(), check));
    List<Lack> lacks = new ArrayList<>();
    for (Check want : checks(from)) {
      Check have = held.get(want.key());
      if (have == null || want.definition().contains(GUARD)) {
        continue;
      }
      String alter = "ALTER TABLE " + want.table() + " ";
      String key = "table constraint " + want.key();
      boolean guarded = have.definition().contains(GUARD);
      String replace =
          "%sDROP CONSTRAINT %s, ADD CONSTRAINT %2$s %s%s; COMMENT ON CONSTRAINT %s IS %s"
              .formatted(
                  alter,
                  want.name(),
                  want.definition(),
                  want.valid() ? " NOT VALID" : "",
                  want.key(),
                  have.comment());
      if ((!guarded || run(key, "keeps its guard", replace, lacks))
          && want.valid()
          && (guarded || !have.valid())) {
        run(
            key,
            "binds new rows, but is NOT VALID",
            alter + "VALIDATE CONSTRAINT " + want.name(),
            lacks);
      }
    }
    List<String> typed = from.texts(TYPED);
    typed.removeAll(to.texts(TYPED));
    for (String table : typed) {
      run("table " + table, "is a plain table", "ALTER TABLE " + table, lacks);
    }
    return lacks;
  }

  private boolean run(String key, String problem, String sql, List<Lack> lacks)
      throws SQLException {
    int before = lacks.size();
    Step step = Step.of(Lack.nameOf(key), key + " " + problem, sql);
    // The application queues behind a lock that is waited for.
    Step.commit(
        to,
        () -> {
          to.execute("SET LOCAL lock_timeout = '500ms'");
          step.run(to).ifPresent(lacks::add);
        });
    return lacks.size() == before;
  }

  private static List<Check> checks(Session session) throws SQLException {
    return session.list(
        CHECKS,
        row ->
            new Check(
                row.getString(1),
                row.getString(2),
                row.getString(3),
                row.getBoolean(4),
                row.getString(5)));
  }
}
