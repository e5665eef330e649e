package dev.pgwarren.common.process;

import com.rabbitmq.client.Connection;
import dev.pgwarren.common.connect.Session;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * The connections and threads of one attempt. Closing ends them, the latest first, without waiting.
 */
public final class Scope implements AutoCloseable {
  private static final int BROKER_CLOSE_MS = 500;

  private final Deque<Runnable> endings = new ArrayDeque<>();

  public Session add(Session session) {
    onClose(session::abort);
    return session;
  }

  // A connection that an alarm has blocked cannot even say goodbye, so that gets a thread.
  public Connection add(Connection connection) {
    onClose(
        () -> {
          try {
            Worker.start("close", () -> connection.abort(BROKER_CLOSE_MS))
                .join(Duration.ofMillis(BROKER_CLOSE_MS));
          } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
          }
        });
    return connection;
  }

  public Worker start(String name, Worker.Task task) {
    Worker worker = Worker.start(name, task);
    onClose(worker::interrupt);
    return worker;
  }

  public void onClose(Runnable ending) {
    endings.push(ending);
  }

  @Override
  public void close() {
    while (!endings.isEmpty()) {
      endings.pop().run();
    }
  }
}
