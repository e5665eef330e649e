package dev.pgwarren.relay.deliver;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.relay.report.Rejection;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Destination;
import dev.pgwarren.relay.route.Route;
import java.io.IOException;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;

/** An open way to a destination. After an exception, close it and open another. */
public interface Sink extends AutoCloseable {
  /**
   * What became of a list of events.
   *
   * @param finished how many, from the start, must not be sent again
   * @param rejected those of them that were not delivered, by index
   */
  record Outcome(int finished, Map<Integer, Rejection> rejected) {}

  /** Opens a route's exchange or the console. */
  static Sink open(Route route, RouteReport report) throws IOException, TimeoutException {
    return route.destination() instanceof Destination.Exchange exchange
        ? ExchangeSink.open(route, exchange, report)
        : new ConsoleSink(route, report);
  }

  /** The most events to pass to the next call of {@link #send}. */
  default int window() {
    return 1000;
  }

  /** Delivers in order. An empty list only checks that the way is still open. */
  default Outcome send(List<Event> events)
      throws IOException, SQLException, TimeoutException, InterruptedException {
    return send(events, () -> {});
  }

  /** The same. A sink that must wait for an answer runs {@code meanwhile} first. */
  Outcome send(List<Event> events, Session.Work meanwhile)
      throws IOException, SQLException, TimeoutException, InterruptedException;

  @Override
  void close();
}
