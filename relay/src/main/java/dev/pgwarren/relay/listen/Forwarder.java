package dev.pgwarren.relay.listen;

import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.relay.deliver.Event;
import dev.pgwarren.relay.deliver.Sink;
import dev.pgwarren.relay.job.JobSink;
import dev.pgwarren.relay.queue.EventQueue;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Route;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.slf4j.LoggerFactory;

/** Takes one route's notifications from the listener to its destination, through a buffer. */
public final class Forwarder implements Retry.Attempt {
  private static final Duration IDLE_CHECK = Duration.ofMillis(200);

  private final Route route;
  private final RouteReport report;
  private final Shutdown shutdown;
  private final Buffer buffer = new Buffer(50_000, 8 << 20, Duration.ofSeconds(5));

  public Forwarder(Route route, RouteReport report, Shutdown shutdown) {
    this.route = route;
    this.report = report;
    this.shutdown = shutdown;
  }

  String channel() {
    return route.source().name();
  }

  void accept(Event event) throws InterruptedException {
    if (!buffer.add(event)) {
      report.dropped();
    }
  }

  @Override
  public void run(Runnable working)
      throws SQLException, IOException, TimeoutException, InterruptedException {
    try (Sink sink =
        route.isStored() ? new JobSink(EventQueue.open(route)) : Sink.open(route, report)) {
      while (!shutdown.requested() || buffer.size() > 0) {
        Sink.Outcome outcome = sink.send(buffer.oldest(sink.window(), IDLE_CHECK));
        outcome.rejected().values().forEach(report::rejected);
        buffer.remove(outcome.finished());
        working.run();
      }
    }
  }

  /** Says what the end of the process takes with it. */
  public void reportUnsent() {
    if (buffer.size() > 0) {
      LoggerFactory.getLogger(Forwarder.class)
          .warn("{}: {} buffered notifications are lost", route.label(), buffer.size());
    }
  }
}
