package dev.pgwarren.relay.registry;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Autovacuum;
import dev.pgwarren.common.json.Json;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.text.Plural;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps the triggers of a route with {@code tables} on the tables that it selects. */
final class FeedTriggers {
  private static final int SHOWN = 5;

  private static final Duration PATIENCE = Duration.ofSeconds(10);

  /** It is {@code pressing} unless the table only wants the other kind of trigger. */
  private record Work(long table, String name, @Nullable String problem, boolean pressing) {}

  private final Autovacuum autovacuum;
  // Each try for a table's lock holds up its writers.
  private final Map<Long, Ticker> putOff = new HashMap<>();
  private final Map<Integer, Ticker> looks = new HashMap<>();
  private final Duration period;

  FeedTriggers(Autovacuum autovacuum, Duration period) {
    this.autovacuum = autovacuum;
    this.period = period;
  }

  static void register(Session session, Route route, Source.Tables source, int routeId)
      throws SQLException {
    Stream<String> operations = source.operations().stream().map(FeedTriggers::word);
    session.update(
        "SELECT pgwarren.register_feed(?, ?, ?::json, ?, ?, ?, ?, ?)",
        routeId,
        route.name(),
        Json.write(source.tables().patterns()),
        Stream.concat(
                operations,
                source.truncates() && source.operations().contains(Source.Operation.DELETE)
                    ? Stream.of("truncate")
                    : Stream.empty())
            .toArray(String[]::new),
        word(source.body()),
        source.snapshot(),
        source.notices(),
        source.values() == Source.Values.DEBEZIUM);
  }

  /** One table a transaction. Returns why some are not covered, if they are not. */
  Optional<String> ensure(Session session, Route route, int routeId) throws SQLException {
    putOff.values().removeIf(Ticker::expired);
    List<String> problems = new ArrayList<>();
    Ticker look = looks.computeIfAbsent(routeId, id -> new Ticker(period));
    if (!look.expired()) {
      return Optional.empty();
    }
    long began = System.nanoTime();
    List<Work> found =
        session.list(
            "SELECT rel, name, problem, (problem IS NULL AND named IS NOT NULL AND whole AND fitting AND NOT suited) IS NOT TRUE FROM pgwarren.feed_work(?)",
            row -> new Work(row.getLong(1), row.getString(2), row.getString(3), row.getBoolean(4)),
            routeId);
    if (found.isEmpty()) { // With many tables, looking takes at most a twentieth of the time.
      look.restAfter(began, 20);
    }
    for (Work work : found) {
      if (!work.pressing() && putOff.containsKey(work.table())) {
        continue;
      }
      String problem = work.problem() == null ? watch(session, routeId, work) : work.problem();
      if (problem != null && work.pressing()) {
        problems.add(work.name() + ": " + problem);
      } else if (problem != null) {
        putOff.put(work.table(), Ticker.after(PATIENCE));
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

  private @Nullable String watch(Session session, int routeId, Work work) throws SQLException {
    try {
      autovacuum.despite(
          session,
          work.name(),
          () -> session.update("SELECT pgwarren.feed_watch(?, ?::oid)", routeId, work.table()));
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
