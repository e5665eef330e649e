package dev.pgwarren.common.process;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;

/** A background thread whose failure its owner must hear of. */
public final class Worker {
  private final Thread thread;
  private final CompletableFuture<Boolean> outcome = new CompletableFuture<>();

  /** The work, which ends when it is done or interrupted. */
  public interface Task {
    void run() throws SQLException, IOException, TimeoutException, InterruptedException;
  }

  private Worker(String name, Task task) {
    thread =
        new Thread(
            () -> {
              try {
                task.run();
                outcome.complete(true);
              } catch (Throwable e) {
                outcome.completeExceptionally(e);
              }
            },
            name);
    thread.setDaemon(true);
  }

  public static Worker start(String name, Task task) {
    Worker worker = new Worker(name, task);
    worker.thread.start();
    return worker;
  }

  /** Whether it is still at work. Throws what ended it, if it failed. */
  public boolean running() throws SQLException, IOException, TimeoutException {
    boolean alive = alive();
    rethrow(outcome, SQLException.class);
    rethrow(outcome, TimeoutException.class);
    return alive;
  }

  /** As {@link #running}, for work that throws no checked exception but those of I/O. */
  public boolean alive() throws IOException {
    boolean alive = !outcome.isDone();
    rethrow(outcome, IOException.class);
    return alive;
  }

  /** Throws what a future has failed with by now, if that is unchecked or of this kind. */
  public static <X extends Exception> void rethrow(CompletableFuture<?> future, Class<X> kind)
      throws X {
    Throwable failure = future.isDone() ? future.handle((value, e) -> e).join() : null;
    if (failure instanceof RuntimeException e) {
      throw e;
    } else if (failure instanceof Error e) {
      throw e;
    } else if (kind.isInstance(failure)) {
      throw kind.cast(failure);
    }
  }

  /** Waits for the work to end, even if interrupted, and throws its failure. */
  void finish() throws SQLException {
    outcome.exceptionally(e -> false).join();
    rethrow(outcome, SQLException.class);
  }

  /** Waits up to this long for the work to end. */
  public void join(Duration limit) throws InterruptedException {
    thread.join(limit.toMillis());
  }

  public void interrupt() {
    thread.interrupt();
  }
}
