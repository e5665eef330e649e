package dev.pgwarren.applier.postgres.schema;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import java.sql.SQLException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Keeps a check of the primary's from refusing the primary's own rows. One that depends on more
 * than the row, such as another table or the clock, passes whatever an applier writes, and binds
 * every other session as before.
 */
final class CheckGuard {
  // Any role can change the setting, so it counts only for one that could be an applier.
  private static final String GUARDED =
      "CHECK (CASE WHEN current_setting('pgwarren.applier', true) = 'on'"
          + " THEN has_table_privilege(to_regclass('pgwarren.position'), 'UPDATE') IS TRUE ELSE %s END)%s";
  private static final Pattern CHECK = Pattern.compile("(?s)CHECK (\\(.*\\))([A-Z ]*)");

  private CheckGuard() {}

  /** Inside a transaction. The server must parse the check, so it is added for a moment. */
  static String guarded(Session session, String alter, String definition) throws SQLException {
    Matcher check = CHECK.matcher(definition);
    if (!check.matches() || check.group(2).contains("NOT ENFORCED")) {
      return definition;
    }
    boolean needed = false;
    try {
      session.execute(
          "SAVEPOINT probe; %s ADD CONSTRAINT pgwarren_probe CHECK %s NOT VALID"
              .formatted(alter, check.group(1)));
      needed =
          session.holds(
              "SELECT pgwarren.replica_needs_guard(conbin) FROM pg_constraint WHERE conname = 'pgwarren_probe' LIMIT 1");
    } catch (SQLException e) {
      // The check itself then fails in the same way, and that is reported.
      if (Faults.isTransient(e)) {
        throw e;
      }
    }
    session.execute("ROLLBACK TO probe; RELEASE probe");
    return needed ? GUARDED.formatted(check.group(1), check.group(2)) : definition;
  }
}
