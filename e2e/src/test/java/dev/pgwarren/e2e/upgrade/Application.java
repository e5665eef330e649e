package dev.pgwarren.e2e.upgrade;

import static org.awaitility.Awaitility.await;

import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;

/** Commits numbered transactions without a break. One that waits a second for a lock fails. */
final class Application implements AutoCloseable {
  private static final String TRANSACTION =
      """
      INSERT INTO visits VALUES (%1$d);
      UPDATE counters SET hits = hits + 1 WHERE id = %1$d %% 5;
      SELECT pgwarren.emit('visited', %1$d)
      """;

  private final AtomicInteger committed = new AtomicInteger();
  private final CompletableFuture<Void> end;
  private volatile boolean stopping;

  Application(Db db) {
    end = CompletableFuture.runAsync(() -> write(db), task -> new Thread(task).start());
  }

  private void write(Db db) {
    try (Connection connection = db.connect();
        Statement statement = connection.createStatement()) {
      statement.execute("SET lock_timeout = '1s'");
      while (!stopping) {
        statement.execute(TRANSACTION.formatted(committed.get() + 1));
        committed.incrementAndGet();
        statement.execute("SELECT pg_sleep(0.01)");
      }
    } catch (SQLException e) {
      throw new AssertionError("the application's write failed", e);
    }
  }

  /** Returns once some more transactions have committed. */
  void awaitProgress() {
    int goal = committed.get() + 10;
    await().atMost(Duration.ofMinutes(1)).until(() -> end.isDone() || committed.get() >= goal);
    end.getNow(null);
  }

  /** Returns the number of the last transaction. */
  int stop() {
    stopping = true;
    end.join();
    return committed.get();
  }

  @Override
  public void close() {
    stopping = true;
  }
}
