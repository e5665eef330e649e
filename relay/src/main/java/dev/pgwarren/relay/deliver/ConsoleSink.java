package dev.pgwarren.relay.deliver;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.relay.report.Lines;
import dev.pgwarren.relay.report.RouteReport;
import dev.pgwarren.relay.route.Route;
import dev.pgwarren.relay.route.Source;
import java.util.List;
import java.util.Map;

/** Prints a line for each payload: the source's name, then the payload. */
record ConsoleSink(Route route, RouteReport report) implements Sink {
  @Override
  public Outcome send(List<Event> events, Session.Work meanwhile) {
    for (Event event : events) {
      Origin origin = event.origin();
      String source =
          route.source() instanceof Source.Tables && origin != null
              ? origin.fill("{schema}.{table}")
              : route.source().name();
      String line = source + ": " + new String(event.payload(), UTF_8);
      System.out.writeBytes((Lines.single(line) + "\n").getBytes(UTF_8));
    }
    if (System.out.checkError()) {
      throw Failure.of(
          Condition.CONSOLE_CLOSED, route.label() + " cannot write to standard output");
    }
    report.delivered(events.size());
    return new Outcome(events.size(), Map.of());
  }

  @Override
  public void close() {}
}
