package dev.pgwarren.relay.job;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.wire.Outcome;
import dev.pgwarren.relay.deliver.Event;
import dev.pgwarren.relay.deliver.Sink;
import dev.pgwarren.relay.queue.EventQueue;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;

/** Stores notifications as events, so that they get a job's retries and dead letters. */
public record JobSink(EventQueue queue) implements Sink {
  @Override
  public Outcome send(List<Event> events, Session.Work meanwhile) throws SQLException {
    if (!events.isEmpty()) {
      queue.add(events.stream().map(e -> new String(e.payload(), UTF_8)).toArray(String[]::new));
    }
    return new Outcome(events.size(), Map.of());
  }

  @Override
  public void close() {
    queue.close();
  }
}
