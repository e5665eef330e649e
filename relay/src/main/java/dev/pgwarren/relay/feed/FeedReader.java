package dev.pgwarren.relay.feed;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.SqlState;
import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.table.TablePatterns;
import dev.pgwarren.relay.queue.Doorbell;
import dev.pgwarren.relay.queue.EventQueue;
import dev.pgwarren.relay.queue.Horizon;
import dev.pgwarren.relay.queue.LargePayload;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Route;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Makes events of what writers have stored for a route with {@code tables}, and of the rows of its
 * snapshots. Of several relays one does it. Each step is one transaction, so a kill loses nothing.
 */
public final class FeedReader implements Retry.Attempt {
  // A migration has a table, or the triggers' keeper has been at work.
  private static final Set<SqlState> BUSY =
      Set.of(
          SqlState.LOCK_NOT_AVAILABLE, SqlState.SERIALIZATION_FAILURE, SqlState.DEADLOCK_DETECTED);
  // A queue's statistics are always out of date, so plans are held to the indexes.
  private static final String SETTINGS =
      "SET lock_timeout = '100ms'; SET DateStyle = 'ISO, YMD'; SET enable_seqscan = off; SET enable_bitmapscan = off";

  private final Route route;
  private final TablePatterns patterns;
  private final FeedReport report;
  private final LargePayload large;
  private final Shutdown shutdown;
  private @Nullable FeedSteps steps;

  public FeedReader(
      Route route,
      TablePatterns patterns,
      RouteReport counts,
      LargePayload large,
      Context context) {
    this.route = route;
    this.patterns = patterns;
    this.report = new FeedReport(route, counts, context.health());
    this.large = large;
    this.shutdown = context.shutdown();
  }

  @Override
  public void run(Runnable working) throws SQLException, InterruptedException {
    steps = null;
    try (EventQueue queue = EventQueue.open(route)) {
      Session session = queue.session();
      session.execute(SETTINGS);
      queue.prepareToLead();
      Doorbell doorbell = new Doorbell(session);
      Horizon horizon = new Horizon("pgwarren.feed_change", "pgwarren.feed_record");
      Ticker floorDue = new Ticker(Duration.ofSeconds(1));
      long floor = 0;
      boolean leading = false;
      while (!shutdown.requested()) {
        leading = leading || queue.lead("pgwarren.read");
        boolean found = leading && step(queue, floor);
        if (found && floorDue.due()) {
          floor =
              session.number(
                  "SELECT least(?, min(id) - 1) FROM pgwarren.feed_change WHERE route = ? AND id > ?",
                  horizon.advance(session),
                  queue.routeId(),
                  floor);
        }
        working.run();
        doorbell.after(found, shutdown);
      }
    }
  }

  private boolean step(EventQueue queue, long floor) throws SQLException, InterruptedException {
    Session session = queue.session();
    session.begin();
    try {
      session.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      Feed feed = Feed.read(session, queue.routeId()).orElse(null);
      if (feed != null && (steps == null || !steps.feed().equals(feed))) {
        steps = new FeedSteps(session, feed, patterns, report, large);
      }
      boolean found = feed != null && steps != null && steps.step(floor);
      if (found) {
        queue.wake();
      }
      session.commit();
      return found;
    } catch (SQLException e) {
      if (!SqlState.any(e, BUSY)) {
        throw e;
      }
      session.rollback();
      steps = null;
      return false;
    }
  }
}
