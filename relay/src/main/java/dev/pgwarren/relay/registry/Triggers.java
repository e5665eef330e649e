package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Autovacuum;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/** Checks a routed table and keeps its trigger in place. */
final class Triggers {
  private static final String TABLE =
      """
      SELECT c.relkind IN ('r', 'p') AND n.nspname <> 'pgwarren',
        has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'TRIGGER')
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE n.nspname = ? AND c.relname = ?
      """;

  private record Found(boolean isTable, boolean allowed) {}

  private Triggers() {}

  /** What keeps the table from having a trigger until someone fixes it, if anything. */
  static Optional<Failure> check(Session session, Route route, Source.Table source)
      throws SQLException {
    Optional<Found> found =
        session.first(
            TABLE,
            row -> new Found(row.getBoolean(1), row.getBoolean(2)),
            source.table().schema(),
            source.table().name());
    String subject = route.label() + " cannot watch " + source.name();
    if (found.isEmpty() || !found.get().isTable()) {
      return Optional.of(
          Failure.of(Condition.NO_TABLE, subject)
              .detail(found.isEmpty() ? "there is no such table" : "it is not a user's table")
              .hint("create the table, or correct the route's `table`"));
    }
    if (!found.get().allowed()) {
      String role = Sql.name(session.text("SELECT current_user"));
      return Optional.of(
          Failure.of(Condition.NO_PRIVILEGE, subject)
              .detail("role " + role + " may not create triggers on it")
              .hint(
                  "GRANT USAGE ON SCHEMA %s TO %s; GRANT TRIGGER ON %s TO %s;"
                      .formatted(
                          Sql.name(source.table().schema()), role, source.table().sql(), role)));
    }
    return Optional.empty();
  }

  /** Installs the trigger if it is missing. Returns why it is not at work, if it is not. */
  static Optional<String> ensure(
      Session session,
      Route route,
      Source.Table source,
      int routeId,
      boolean keep,
      Autovacuum autovacuum)
      throws SQLException {
    Optional<Failure> problem = check(session, route, source);
    if (problem.isPresent()) {
      return problem.map(Failure::text);
    }
    String subject = route.label() + ": the trigger on " + source.name();
    String state;
    try {
      state =
          autovacuum.despite(
              session,
              source.table().sql(),
              () ->
                  session.text(
                      "SELECT pgwarren.watch_table(?, ?::regclass, ?, ?, ?)",
                      routeId,
                      source.table().sql(),
                      source.operations().stream()
                          .map(Enum::name)
                          .collect(Collectors.joining(" OR ")),
                      source.body().name().toLowerCase(Locale.ROOT),
                      keep));
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      }
      return Optional.of(subject + " is not installed yet: " + Faults.describe(e) + "; retrying");
    }
    if (state.equals("installed")) {
      LoggerFactory.getLogger(Triggers.class)
          .info("{} is installed; earlier changes raise no events", subject);
    }
    return state.equals("disabled") ? Optional.of(subject + " is disabled") : Optional.empty();
  }
}
