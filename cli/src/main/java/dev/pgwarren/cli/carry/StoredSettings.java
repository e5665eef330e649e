package dev.pgwarren.cli.carry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.table.Sql;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What {@code ALTER DATABASE} and {@code ALTER ROLE} have set. No problem shows a value, and no fix
 * that of a custom setting, where applications keep their keys.
 */
record StoredSettings(Session from, Session to, Set<String> roles) {
  private static final String READ =
      """
      SELECT pg_get_userbyid(nullif(setrole, 0)), setdatabase <> 0, lower(option_name), option_value
      FROM pg_db_role_setting, pg_options_to_table(setconfig) WITH ORDINALITY
      WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      ORDER BY 1 NULLS FIRST, 2, ordinality
      """;
  private static final String QUIET = "session_replication_role";
  // Those that a standby may have been given, and under which an application would not work.
  private static final Set<String> HARMFUL =
      Set.of("default_transaction_read_only", "search_path", "role", QUIET);
  private static final Pattern LISTS =
      Pattern.compile("search_path|temp_tablespaces|(session|local)_preload_libraries");
  private static final Pattern ELEMENT = Pattern.compile("\"((?:[^\"]|\"\")*)\"|[^,\\s]+");

  /** {@code local} is false for a setting that holds in all of the server's databases. */
  private record Key(@Nullable String role, boolean local, String name) {}

  List<Step> plan() throws SQLException {
    Map<Key, List<String>> wanted = read(from);
    Map<Key, List<String>> held = read(to);
    String database = Sql.name(to.text("SELECT current_database()"));
    List<Step> steps = new ArrayList<>();
    wanted.forEach(
        (key, values) -> {
          if (!values.equals(held.get(key)) && (key.role() == null || roles.contains(key.role()))) {
            String set = alter(key, database) + " SET " + Sql.name(key.name()) + " = ";
            String value = values.stream().map(Sql::literal).collect(Collectors.joining(", "));
            Lack lack =
                lack(
                    key,
                    held.containsKey(key) ? "has another value" : "is missing",
                    set + (key.name().contains(".") ? "'...'" : value));
            // One for every role and database would change the server for all its other users.
            boolean shared = key.role() == null && !key.local();
            steps.add(new Step(lack, shared ? null : load(key, values) + set + value, true));
          }
        });
    for (Key key : held.keySet()) {
      boolean harmful = HARMFUL.contains(key.name());
      if (!wanted.containsKey(key) && (key.role() == null || roles.contains(key.role()))) {
        String reset = alter(key, database) + " RESET " + Sql.name(key.name());
        steps.add(new Step(lack(key, "is only there", reset), key.local() ? reset : null, harmful));
      }
    }
    return steps;
  }

  /** A stored value as the constants that set it: a list must be given element by element. */
  static List<String> values(String name, String stored) {
    if (!LISTS.matcher(name).matches()) {
      return List.of(stored);
    }
    List<String> elements =
        ELEMENT
            .matcher(stored)
            .results()
            .map(
                element ->
                    element.group(1) != null
                        ? element.group(1).replace("\"\"", "\"")
                        : name.endsWith("libraries")
                            ? element.group()
                            : element.group().toLowerCase(Locale.ROOT))
            .toList();
    return elements.isEmpty() ? List.of("") : elements;
  }

  // The server accepts a library that it does not have, and then lets nobody log in.
  private static String load(Key key, List<String> values) {
    String folder = key.name().startsWith("local") ? "$libdir/plugins/" : "";
    return values.stream()
        .filter(library -> key.name().endsWith("_preload_libraries") && !library.isEmpty())
        .map(
            library ->
                "LOAD " + Sql.literal((library.contains("/") ? "" : folder) + library) + "; ")
        .collect(Collectors.joining());
  }

  private static Lack lack(Key key, String problem, String fix) {
    String role = key.role();
    String whose = role != null ? "role " + role : key.local() ? "the database" : "all roles";
    return new Lack(
        Lack.nameOf("setting " + key.name() + (role == null ? "" : "@" + role)),
        "the setting %s of %s %s".formatted(key.name(), whose, problem),
        fix + ";");
  }

  private static String alter(Key key, String database) {
    String role = key.role();
    if (role == null) {
      return key.local() ? "ALTER DATABASE " + database : "ALTER ROLE ALL";
    }
    return "ALTER ROLE " + Sql.name(role) + (key.local() ? " IN DATABASE " + database : "");
  }

  private Map<Key, List<String>> read(Session session) throws SQLException {
    Map<Key, List<String>> all = new LinkedHashMap<>();
    session.list(
        READ,
        row ->
            all.put(
                new Key(row.getString(1), row.getBoolean(2), row.getString(3)),
                values(row.getString(3), row.getString(4))));
    // Before PostgreSQL 15, that is how pgwarren's role is allowed to keep triggers quiet.
    for (Session side : List.of(from, to)) {
      String self = side.text("SELECT session_user");
      all.keySet().removeIf(key -> self.equals(key.role()) && key.name().equals(QUIET));
    }
    return all;
  }
}
