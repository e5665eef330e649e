package dev.pgwarren.publisher.wal;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.SqlState;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** What capture from WAL needs of a server and a role. It works where nothing is installed. */
public final class WalNeeds {
  private static final Map<String, String> EVENT_TRIGGERS =
      new TreeMap<>(
          Map.of(
              "pgwarren_ddl", "ddl_command_end EXECUTE FUNCTION pgwarren.follow_ddl()",
              "pgwarren_wal",
                  "ddl_command_start WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION pgwarren.before_alter_table()"));
  private static final String FULL =
      """
      SELECT count(*) >= current_setting('max_replication_slots')::int
        AND count(*) FILTER (WHERE database = current_database() AND starts_with(slot_name, 'pgwarren_')) = 0
      FROM pg_replication_slots
      """;
  // Capture's functions have the rights of the role that installed them.
  private static final String INSTALLER_MADE_ONE =
      """
      SELECT true FROM pg_event_trigger e JOIN pg_proc p ON p.oid = e.evtfoid
      WHERE evtname = 'pgwarren_ddl' AND evtowner = proowner
      """;

  /** One that is not met, with the SQL or the advice that meets it. */
  public record Unmet(
      String condition, String problem, @Nullable String sql, @Nullable String hint) {}

  private WalNeeds() {}

  /** Throws a {@link Failure} unless all are met. It changes nothing. */
  public static void require(Database primary, Session session) throws SQLException {
    List<Unmet> unmet = unmet(primary, session);
    if (!unmet.isEmpty()) {
      List<String> advice = new ArrayList<>();
      for (Unmet each : unmet) {
        for (String line : new @Nullable String[] {each.sql(), each.hint()}) {
          if (line != null) {
            advice.add(line);
          }
        }
      }
      throw Failure.of(Condition.WAL_UNAVAILABLE, "this primary cannot be captured from WAL")
          .detail(unmet.stream().map(Unmet::problem).collect(Collectors.joining("\n")))
          .hint(
              String.join("\n", advice) + "\nor use --capture triggers, which needs none of this");
    }
  }

  public static List<Unmet> unmet(Database primary, Session session) throws SQLException {
    List<Unmet> unmet = new ArrayList<>();
    String level = session.text("SHOW wal_level");
    if (!level.equals("logical")) {
      unmet.add(
          new Unmet(
              "wal_level",
              "wal_level is " + level + ", and must be logical",
              "ALTER SYSTEM SET wal_level = logical;",
              "then restart the server"));
    } else if (session.holds(FULL)) {
      unmet.add(
          new Unmet(
              "no_free_slot",
              "every replication slot is taken",
              null,
              "drop a slot that is not in use, or raise max_replication_slots and restart the server"));
    }
    try {
      primary.openReplication("wal check").close();
    } catch (Failure e) {
      String[] parts = e.text().split("\n  hint: ", 2);
      unmet.add(
          new Unmet(
              "no_replication",
              "a replication connection is refused: " + parts[0].replaceAll("\n *", ": "),
              null,
              parts.length > 1 ? parts[1] : null));
    }
    eventTriggers(session, unmet);
    return unmet;
  }

  private static void eventTriggers(Session session, List<Unmet> unmet) throws SQLException {
    List<String> statements = new ArrayList<>();
    for (Map.Entry<String, String> trigger : EVENT_TRIGGERS.entrySet()) {
      String name = trigger.getKey();
      List<String> state =
          session.texts("SELECT evtenabled FROM pg_event_trigger WHERE evtname = ?", name);
      if (state.contains("A")
          || (state.isEmpty() && (session.holds(INSTALLER_MADE_ONE) || mayCreateOne(session)))) {
        continue;
      } else if (state.isEmpty()) {
        statements.add("CREATE EVENT TRIGGER " + name + " ON " + trigger.getValue() + ";");
      }
      statements.add("ALTER EVENT TRIGGER " + name + " ENABLE ALWAYS;");
    }
    if (!statements.isEmpty()) {
      boolean installed =
          session.holds(
              "SELECT true FROM pg_proc WHERE proname = 'before_alter_table' AND pronamespace = to_regnamespace('pgwarren')");
      unmet.add(
          new Unmet(
              "no_event_trigger",
              "an event trigger is missing or off, without which a migration could make the application's writes fail",
              String.join("\n", statements),
              installed
                  ? "run that as a superuser"
                  : "run that as a superuser, after one start with --capture triggers; or have a superuser install capture: pgwarren sql"));
    }
  }

  // Providers give this right to roles of their own. It is checked before the function is looked
  // up.
  private static boolean mayCreateOne(Session session) throws SQLException {
    if (session.holds("SELECT current_setting('is_superuser')::boolean")) {
      return true;
    }
    session.begin();
    try {
      session.execute("SET TRANSACTION READ WRITE");
      SQLException error =
          session.attempt(
              "CREATE EVENT TRIGGER pgwarren_probe ON sql_drop EXECUTE FUNCTION pg_catalog.pgwarren_has_no_such_function()");
      return error != null && SqlState.UNDEFINED_FUNCTION.is(error);
    } finally {
      session.rollback();
    }
  }
}
