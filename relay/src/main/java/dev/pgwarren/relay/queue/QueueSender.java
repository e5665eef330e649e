package dev.pgwarren.relay.queue;

import dev.pgwarren.common.process.FaultPoint;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.relay.deliver.Event;
import dev.pgwarren.relay.deliver.Sink;
import dev.pgwarren.relay.queue.EventQueue.Stored;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;

/**
 * Sends a durable route's events to an exchange or the console, oldest first.
 *
 * <p>Of several relays one sends and the others stand by. A row's lock makes its later change both
 * commit later and draw a higher id, so one sender that always takes the lowest ids keeps each
 * row's order. Events are removed after their confirms: a crash between the two sends them again.
 */
public final class QueueSender implements Retry.Attempt {
  private final Route route;
  private final RouteReport report;
  private final LargePayload large;
  private final Shutdown shutdown;

  public QueueSender(Route route, RouteReport report, LargePayload large, Shutdown shutdown) {
    this.route = route;
    this.report = report;
    this.large = large;
    this.shutdown = shutdown;
  }

  @Override
  public void run(Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    // The broker first, so that a relay which cannot reach it never takes the lead.
    try (Sink sink = Sink.open(route, report);
        EventQueue queue = EventQueue.open(route)) {
      // A removal that a crash undoes only repeats a message.
      queue.session().execute("SET synchronous_commit = off");
      if (queue.session().version() >= 14) { // A frozen relay gives up the lead.
        queue.session().execute("SET idle_session_timeout = '90s'");
      }
      boolean leading = false;
      Doorbell doorbell = new Doorbell(queue.session());
      String schema = route.source() instanceof Source.Table table ? table.table().schema() : "";
      while (!shutdown.requested()) {
        leading = leading || queue.lead();
        List<Stored> batch = leading ? queue.oldest(sink.window(), schema) : List.of();
        boolean moved = send(batch, queue, sink);
        working.run();
        if (leading) {
          queue.raiseFloor();
        }
        doorbell.after(moved, shutdown);
      }
    }
  }

  // Returns whether any event has left the queue.
  private boolean send(List<Stored> batch, EventQueue queue, Sink sink)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    if (!batch.isEmpty() && batch.get(0).payload() == null) {
      Stored first = batch.get(0);
      large.awaitTurn();
      try {
        return send(List.of(first.with(large.fetch(route, queue, first))), queue, sink);
      } catch (Rejection e) {
        reject(first, e, queue);
      } finally {
        large.endTurn();
      }
      return true;
    }
    List<Event> events = new ArrayList<>();
    for (Stored stored : batch) {
      if (stored.payload() == null) {
        break;
      }
      events.add(
          new Event(queue.messageId(stored), stored.payload(), stored.origin(), stored.age()));
    }
    Sink.Outcome outcome = sink.send(events);
    if (outcome.finished() == 0) {
      return false;
    }
    FaultPoint.reach("relay-confirmed");
    for (Map.Entry<Integer, Rejection> rejected : outcome.rejected().entrySet()) {
      reject(batch.get(rejected.getKey()), rejected.getValue(), queue);
    }
    queue.remove(
        EventQueue.NEW, batch.stream().limit(outcome.finished()).mapToLong(Stored::id).toArray());
    return true;
  }

  private void reject(Stored event, Rejection why, EventQueue queue) throws SQLException {
    queue.fail(event, why, 1, Duration.ZERO);
    report.rejected(why);
  }
}
