package dev.pgwarren.relay.registry;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.install.Autovacuum;
import dev.pgwarren.common.install.Component;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.table.ColumnName;
import dev.pgwarren.relay.report.Throttle;
import dev.pgwarren.relay.route.RelaySettings;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.slf4j.LoggerFactory;

/** Sets one database up for its stored routes, and keeps it so while the relay runs. */
public final class RouteKeeper implements Retry.Attempt {
  private static final int ROUNDS_A_REVIEW = 5;

  private final List<Route> routes;
  private final String origin;
  private final List<ColumnName> excluded;
  private final Backlog backlog;
  private final Context context;
  private final Throttle warnings = new Throttle(1, Duration.ofSeconds(30));
  private final Autovacuum autovacuum = new Autovacuum();
  private final FeedTriggers feeds;
  private final Set<Route> watched = new HashSet<>();
  private final CompletableFuture<Void> registered = new CompletableFuture<>();
  private final CompletableFuture<Void> purged = new CompletableFuture<>();

  /** The routes are the stored ones of a single database. */
  public RouteKeeper(List<Route> routes, RelaySettings settings, Context context) {
    this.routes = routes;
    this.origin = settings.origin();
    this.excluded = settings.excludedIn(routes.get(0).databaseName());
    this.backlog = new Backlog(routes.get(0).databaseName(), context.metrics());
    this.context = context;
    this.feeds = new FeedTriggers(autovacuum, context.timings().tableCheck());
  }

  /** Completes once the routes' queues can be opened. */
  public CompletableFuture<Void> registered() {
    return registered;
  }

  /** Completes once the queues can be opened and hold no excluded column. */
  public CompletableFuture<Void> purged() {
    return purged;
  }

  @Override
  public void run(Runnable working) throws SQLException {
    try (Session session = routes.get(0).database().open("relay routes")) {
      if (!registered.isDone()) {
        requireTables(session);
        Exclusions.check(session, excluded);
      }
      Component.RELAY.install(session);
      Map<Route, Integer> ids = Registration.register(session, routes, origin);
      if (!registered.isDone()) {
        Exclusions.replace(session, origin, excluded);
      }
      adopt(session); // Before the senders start, so that these go out first.
      registered.complete(null);
      int round = 0;
      do {
        Exclusions.refresh(session);
        boolean watching = ensureTriggers(session, ids);
        hideExcluded(session);
        adopt(session);
        if (round++ % ROUNDS_A_REVIEW == 0) {
          backlog.review(session);
        }
        if (watching) {
          working.run();
        }
      } while (context.shutdown().sleep(context.timings().tableCheck()));
    }
  }

  // At the start a missing table is a mistake in the file. Later it is a migration under way.
  private void requireTables(Session session) throws SQLException {
    for (Route route : routes) {
      if (route.source() instanceof Source.Table table) {
        Optional<Failure> problem = Triggers.check(session, route, table);
        if (problem.isPresent()) {
          throw problem.get();
        }
      } else if (route.source() instanceof Source.Tables tables) {
        FeedTables.check(session, route, tables)
            .forEach(LoggerFactory.getLogger(RouteKeeper.class)::warn);
      }
    }
  }

  private boolean ensureTriggers(Session session, Map<Route, Integer> ids) throws SQLException {
    boolean all = true;
    for (Map.Entry<Route, Integer> entry : ids.entrySet()) {
      Route route = entry.getKey();
      if (route.watchesTables()) {
        String part = "trigger of " + route.label();
        Optional<String> problem =
            route.source() instanceof Source.Table table
                ? Triggers.ensure(
                    session, route, table, entry.getValue(), watched.contains(route), autovacuum)
                : feeds.ensure(session, route, entry.getValue());
        if (problem.isEmpty()) {
          watched.add(route);
          context.health().working(part);
          continue;
        }
        all = false;
        context.health().failing(part, problem.get());
        if (warnings.allows(part)) {
          LoggerFactory.getLogger(RouteKeeper.class).warn("{}", problem.get());
        }
      }
    }
    return all;
  }

  private void hideExcluded(Session session) throws SQLException {
    try {
      session.execute("SELECT pgwarren.hide_in_triggers(); SELECT pgwarren.purge_excluded()");
    } catch (SQLException e) {
      if (session.jdbc().isClosed()) {
        throw e;
      }
      if (warnings.allows("exclusions")) {
        LoggerFactory.getLogger(RouteKeeper.class)
            .warn("exclude-columns is not installed yet: {}; retrying", Faults.describe(e));
      }
    }
    if (!purged.isDone() && !Exclusions.awaitPurge(session)) {
      purged.complete(null);
    }
  }

  private static void adopt(Session session) throws SQLException {
    session.number("SELECT pgwarren.adopt_events()");
  }
}
