package dev.pgwarren.relay.registry;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Autovacuum;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps the triggers of a route with {@code tables} on the tables that it selects. */
final class FeedTriggers {
  private static final int SHOWN = 5;

  private record Work(long table, long named, String name, @Nullable String problem) {}

  private FeedTriggers() {}

  static void register(Session session, Route route, Source.Tables source, int routeId)
      throws SQLException {
    Stream<String> operations = source.operations().stream().map(FeedTriggers::word);
    session.update(
        "SELECT pgwarren.register_feed(?, ?, ?::json, ?, ?, ?)",
        routeId,
        route.name(),
        Json.write(source.tables().patterns()),
        Stream.concat(
                operations,
                source.operations().contains(Source.Operation.DELETE)
                    ? Stream.of("truncate")
                    : Stream.empty())
            .toArray(String[]::new),
        word(source.body()),
        source.snapshot());
  }

  /** One table a transaction. Returns why some are not covered, if they are not. */
  static Optional<String> ensure(Session session, Route route, int routeId, Autovacuum autovacuum)
      throws SQLException {
    List<String> problems = new ArrayList<>();
    for (Work work :
        session.list(
            "SELECT * FROM pgwarren.feed_work(?)",
            row -> new Work(row.getLong(1), row.getLong(2), row.getString(3), row.getString(4)),
            routeId)) {
      String problem =
          work.problem() == null ? watch(session, routeId, work, autovacuum) : work.problem();
      if (problem != null) {
        problems.add(work.name() + ": " + problem);
      }
    }
    return problems.isEmpty()
        ? Optional.empty()
        : Optional.of(
            "%s does not cover %s yet\n  %s"
                .formatted(
                    route.label(),
                    Plural.of(problems.size(), "table"),
                    problems.stream().limit(SHOWN).collect(joining("\n  "))));
  }

  private static @Nullable String watch(
      Session session, int routeId, Work work, Autovacuum autovacuum) throws SQLException {
    try {
      autovacuum.despite(
          session,
          work.name(),
          () ->
              session.update(
                  "SELECT pgwarren.feed_watch(?, ?::oid, nullif(?, 0)::oid)",
                  routeId,
                  work.table(),
                  work.named()));
      return null;
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      }
      return Faults.describe(e) + "; retrying";
    }
  }

  private static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }
}
