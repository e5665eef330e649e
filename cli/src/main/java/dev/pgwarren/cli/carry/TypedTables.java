package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

/** Gives tables their {@code OF type}, which a standby's lack so that their columns can follow. */
record TypedTables(Session from, Session to) {
  private static final String TYPED =
      "SELECT oid::regclass, reloftype::regtype FROM pg_class WHERE reloftype <> 0 AND NOT relispartition";

  List<Lack> carry() throws SQLException {
    List<Step> steps = read(from);
    steps.removeAll(read(to));
    List<Lack> lacks = new ArrayList<>();
    for (Step step : steps) {
      Step.commit(
          to,
          () -> {
            // The application queues behind a lock that is waited for.
            to.execute("SET LOCAL lock_timeout = '500ms'");
            step.run(to).ifPresent(lacks::add);
          });
    }
    return lacks;
  }

  private static List<Step> read(Session session) throws SQLException {
    return new ArrayList<>(
        session.list(
            TYPED,
            row ->
                Step.of(
                    Lack.nameOf("table " + row.getString(1)),
                    "table %s is not of type %s".formatted(row.getString(1), row.getString(2)),
                    "ALTER TABLE %s OF %s".formatted(row.getString(1), row.getString(2)))));
  }
}
