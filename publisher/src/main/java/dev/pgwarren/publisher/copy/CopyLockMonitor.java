package dev.pgwarren.publisher.copy;

import static java.util.Objects.requireNonNull;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.common.process.Worker;
import dev.pgwarren.publisher.send.Transfer;
import java.sql.SQLException;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Ends a reader whose lock a migration waits for, because the application's writes queue behind
 * that migration. It has a thread and a session of its own while there are readers, since any
 * thread that talks to the broker can be blocked for as long as an alarm lasts. That session is in
 * no transaction, so it also answers the readers' questions about the present.
 */
final class CopyLockMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(CopyLockMonitor.class);
  private static final long POLL_MS = 200;
  private static final String END_THOSE_IN_THE_WAY =
      """
      SELECT blocker, pg_terminate_backend(blocker) FROM (
        SELECT DISTINCT blocker FROM pg_locks, unnest(pg_blocking_pids(pid)) blocker
        WHERE NOT granted AND locktype = 'relation' AND blocker = ANY (?) OFFSET 0) readers
      """;

  private final Database primary;
  private final Map<Integer, Transfer> readers = new ConcurrentHashMap<>();
  private final BlockingQueue<Consumer<Session>> questions = new LinkedBlockingQueue<>();
  private boolean running;

  /** Reads the primary as it is now. */
  interface Question<T> {
    T answer(Session session) throws SQLException;
  }

  CopyLockMonitor(Database primary) {
    this.primary = primary;
  }

  /** Watches a reader until the result is closed. One that cannot be watched is ended. */
  Shutdown.Registration watch(Session reader, Transfer transfer) throws SQLException {
    // Behind a pooler, the driver knows only a made-up process id.
    int backend = (int) reader.number("SELECT pg_backend_pid()");
    synchronized (this) {
      readers.put(backend, transfer);
      if (!running) {
        running = true;
        Worker.start("give-way", this::run);
      }
    }
    return () -> readers.remove(backend, transfer);
  }

  /** For a reader that is being watched, and so is interrupted if the session is lost. */
  <T> T ask(Question<T> question) throws SQLException, InterruptedException {
    CompletableFuture<T> answer = new CompletableFuture<>();
    questions.add(
        session -> {
          try {
            answer.complete(question.answer(session));
          } catch (SQLException e) {
            answer.completeExceptionally(e);
          }
        });
    try {
      return answer.get();
    } catch (ExecutionException e) {
      throw (SQLException) requireNonNull(e.getCause());
    }
  }

  private void run() throws InterruptedException {
    try (Session session = primary.open("copy watch")) {
      // Only the role that logged in is sure to be allowed to end its own sessions.
      session.execute("SET ROLE NONE");
      while (needed()) {
        Map<Integer, Transfer> watched = Map.copyOf(readers);
        Object backends = watched.keySet().stream().mapToInt(id -> id).toArray();
        for (int backend : session.list(END_THOSE_IN_THE_WAY, row -> row.getInt(1), backends)) {
          LOG.info("a copy gave way to a migration");
          requireNonNull(watched.get(backend)).breakOff("it gave way to a migration");
        }
        answerFor(session, TimeUnit.MILLISECONDS.toNanos(POLL_MS));
      }
    } catch (SQLException e) {
      fail(Faults.describe(e));
    } catch (RuntimeException e) {
      fail(String.valueOf(e.getMessage()));
    }
  }

  private void answerFor(Session session, long nanos) throws InterruptedException {
    long end = System.nanoTime() + nanos;
    for (long left = nanos; left > 0; left = end - System.nanoTime()) {
      Consumer<Session> question = questions.poll(left, TimeUnit.NANOSECONDS);
      if (question != null) {
        question.accept(session);
      }
    }
  }

  private synchronized boolean needed() {
    running = !readers.isEmpty();
    return running;
  }

  private synchronized void fail(String reason) {
    LOG.warn("a copy failed: {}", reason);
    running = false;
    readers.values().forEach(transfer -> transfer.breakOff(reason));
  }
}
