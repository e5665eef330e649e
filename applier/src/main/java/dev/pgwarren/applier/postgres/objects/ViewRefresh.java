package dev.pgwarren.applier.postgres.objects;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One refresh of a materialized view, under the settings that the primary's sessions have. Those
 * hold only for the refresh, which runs as the view's owner.
 */
record ViewRefresh(Session session, Refreshes.Due view, Map<String, String> settings) {
  private static final String PATH = "search_path";
  private static final String OWN_PATHS =
      """
      SELECT option_value FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase, pg_options_to_table(setconfig)
      WHERE datname = current_database() AND setrole = 0 AND option_name = 'search_path'
      """;
  // Those that it calls directly, or through views, operators, aggregates and parsed bodies.
  private static final String FUNCTIONS_WITHOUT_PATH =
      """
      WITH RECURSIVE used (class, id) AS (
        SELECT 'pg_class'::regclass::oid, ?::oid
        UNION
        SELECT d.refclassid, d.refobjid FROM used u, LATERAL (
            SELECT u.class, u.id
            UNION ALL SELECT tableoid, oid FROM pg_rewrite WHERE u.class = 'pg_class'::regclass AND ev_class = u.id) part (class, id)
          JOIN pg_depend d ON (d.classid, d.objid) = (part.class, part.id))
      SELECT p.oid::regprocedure::text FROM used JOIN pg_proc p ON (p.tableoid, p.oid) = (class, id) JOIN pg_language l ON l.oid = prolang
      WHERE p.oid >= 16384 AND prokind = 'f' AND lanname NOT IN ('c', 'internal') AND pg_has_role(proowner, 'USAGE')
        AND NOT EXISTS (SELECT FROM pg_options_to_table(proconfig) WHERE option_name = 'search_path')
      """;

  /** Inside a transaction. Returns why it failed, or null. */
  @Nullable String run() throws SQLException {
    if (view.wanted().isEmpty()) {
      return attempt("REFRESH MATERIALIZED VIEW " + view.name() + " WITH NO DATA");
    }
    List<String> paths = new ArrayList<>();
    if (settings.containsKey(PATH)) {
      paths.add(settings.get(PATH));
    }
    paths.addAll(session.texts(OWN_PATHS));
    paths.add("\"$user\", public");
    Map<String, String> all = new HashMap<>(settings);
    all.put(PATH, String.join(", ", paths));
    all.put("row_security", "on");

    StringBuilder before = new StringBuilder();
    StringBuilder after = new StringBuilder();
    for (Map.Entry<String, String> setting : all.entrySet()) {
      before.append(set(setting.getKey(), setting.getValue()));
      after.append(
          set(setting.getKey(), session.text("SELECT current_setting(?)", setting.getKey())));
    }
    String problem = refresh(before.toString(), after.toString());
    // From PostgreSQL 17 on, a refresh ignores the session's path. An older primary's did not, so
    // the functions get it for the length of this transaction.
    List<String> functions =
        problem == null || session.version() < 17
            ? List.of()
            : session.texts(FUNCTIONS_WITHOUT_PATH, view.relation());
    return functions.isEmpty()
        ? problem
        : refresh(
            before + alter(functions, "SET search_path FROM CURRENT"),
            alter(functions, "RESET search_path") + after);
  }

  // A view that has a unique index stays readable meanwhile.
  private @Nullable String refresh(String before, String after) throws SQLException {
    String format = "%sREFRESH MATERIALIZED VIEW %s %s; %s";
    return attempt(format.formatted(before, "CONCURRENTLY", view.name(), after)) == null
        ? null
        : attempt(format.formatted(before, "", view.name(), after));
  }

  private @Nullable String attempt(String sql) throws SQLException {
    SQLException error = session.attempt(sql);
    if (error != null
        && Faults.isTransient(error)
        && !SqlState.NOT_IN_PREREQUISITE_STATE.is(error)) {
      throw error;
    }
    return error == null ? null : Faults.describe(error);
  }

  private static String set(String name, String value) {
    return "SELECT pg_catalog.set_config(%s, %s, true); "
        .formatted(Sql.literal(name), Sql.literal(value));
  }

  private static String alter(List<String> functions, String action) {
    return functions.stream()
        .map(function -> "ALTER FUNCTION " + function + " " + action + "; ")
        .collect(joining());
  }
}
