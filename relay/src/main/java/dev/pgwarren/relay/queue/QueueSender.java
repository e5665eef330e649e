package dev.pgwarren.relay.queue;

import dev.pgwarren.common.connect.Session;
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
import org.jspecify.annotations.Nullable;

/**
 * Sends a durable route's events to an exchange or the console, oldest first.
 *
 * <p>Of several relays one sends and the others stand by. A row's lock makes its later change both
 * commit later and draw a higher id, so one sender that always takes the lowest ids keeps each
 * row's order. Events are removed after their confirms: a crash between the two sends them again.
 * While the broker works on a large batch, that removal and the next read are made ready in a
 * transaction, which commits only if the whole batch is confirmed.
 */
public final class QueueSender implements Retry.Attempt {
  private static final int LARGE_BATCH = 500;

  private final Route route;
  private final RouteReport report;
  private final LargePayload large;
  private final Shutdown shutdown;
  private final String schema;
  private @Nullable List<Stored> readAhead;

  public QueueSender(Route route, RouteReport report, LargePayload large, Shutdown shutdown) {
    this.route = route;
    this.report = report;
    this.large = large;
    this.shutdown = shutdown;
    this.schema = route.source() instanceof Source.Table table ? table.table().schema() : "";
  }

  @Override
  public void run(Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    // The broker first, so that a relay which cannot reach it never takes the lead.
    try (Sink sink = Sink.open(route, report);
        EventQueue queue = EventQueue.open(route)) {
      queue.prepareToLead();
      queue.session().execute("LISTEN " + queue.channel());
      readAhead = null;
      boolean leading = false;
      Doorbell doorbell = new Doorbell(queue.session());
      while (!shutdown.requested()) {
        leading = leading || queue.lead("pgwarren.send");
        List<Stored> batch =
            readAhead != null
                ? readAhead
                : leading ? queue.oldest(sink.window(), schema) : List.of();
        readAhead = null;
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
    Session session = queue.session();
    Sink.Outcome outcome =
        sink.send(
            events,
            () -> {
              if (events.size() >= LARGE_BATCH) {
                session.begin();
                remove(batch, events.size(), queue);
                readAhead = queue.oldest(sink.window(), schema);
              }
            });
    if (outcome.finished() > 0) {
      FaultPoint.reach("relay-confirmed");
    }
    if (readAhead != null && outcome.finished() == events.size() && outcome.rejected().isEmpty()) {
      session.commit();
      return true;
    }
    session.rollback();
    readAhead = null;
    if (outcome.finished() == 0) {
      return false;
    }
    for (Map.Entry<Integer, Rejection> rejected : outcome.rejected().entrySet()) {
      reject(batch.get(rejected.getKey()), rejected.getValue(), queue);
    }
    remove(batch, outcome.finished(), queue);
    return true;
  }

  private static void remove(List<Stored> batch, int count, EventQueue queue) throws SQLException {
    queue.remove(EventQueue.NEW, batch.stream().limit(count).mapToLong(Stored::id).toArray());
  }

  private void reject(Stored event, Rejection why, EventQueue queue) throws SQLException {
    queue.fail(event, why, 1, Duration.ZERO);
    report.rejected(why);
  }
}
