package dev.pgwarren.relay.listen;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.table.Sql;
import dev.pgwarren.relay.deliver.Event;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.postgresql.PGNotification;

/** Listens on a database's channels, on a connection that does nothing else. */
public final class Listener implements Retry.Attempt {
  private static final int WAIT_MS = 200;
  private static final Duration PING_EVERY = Duration.ofSeconds(10);

  private final Database database;
  private final Map<String, List<Forwarder>> channels;
  private final Shutdown shutdown;

  public Listener(Database database, List<Forwarder> forwarders, Shutdown shutdown) {
    this.database = database;
    this.channels = forwarders.stream().collect(Collectors.groupingBy(Forwarder::channel));
    this.shutdown = shutdown;
  }

  @Override
  public void run(Runnable working) throws SQLException, InterruptedException {
    try (Session session = database.open("listen")) {
      session.jdbc().setNetworkTimeout(Runnable::run, (int) PING_EVERY.toMillis());
      session.execute(
          channels.keySet().stream()
              .map(channel -> "LISTEN " + Sql.name(channel))
              .collect(Collectors.joining("; ")));
      working.run();
      long heardAt = System.nanoTime();
      while (!shutdown.requested()) {
        for (PGNotification notification : session.pg().getNotifications(WAIT_MS)) {
          Event event = new Event(null, notification.getParameter().getBytes(UTF_8));
          for (Forwarder forwarder : channels.getOrDefault(notification.getName(), List.of())) {
            forwarder.accept(event);
          }
          heardAt = System.nanoTime(); // A ping in a burst would read all of it into memory.
        }
        // A dead link looks like a quiet one until something is sent over it.
        if (System.nanoTime() - heardAt > PING_EVERY.toNanos()) {
          session.execute("SELECT 1");
          heardAt = System.nanoTime();
        }
      }
    }
  }
}
