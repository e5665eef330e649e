package dev.pgwarren.common.process;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** A background thread whose failure its owner must hear of. */
public final class Worker {
  private final Thread thread;
  private volatile @Nullable Throwable failure;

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
              } catch (Throwable e) {
                failure = e;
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
    if (failure instanceof SQLException e) {
      throw e;
    } else if (failure instanceof TimeoutException e) {
      throw e;
    }
    return alive;
  }

  /** As {@link #running}, for work that throws no checked exception but those of I/O. */
  public boolean alive() throws IOException {
    boolean alive = thread.isAlive();
    Throwable error = failure;
    if (error instanceof IOException e) {
      throw e;
    } else if (error instanceof RuntimeException e) {
      throw e;
    } else if (error instanceof Error e) {
      throw e;
    }
    return alive;
  }

  /** Waits up to this long for the work to end. */
  public void join(Duration limit) throws InterruptedException {
    thread.join(limit.toMillis());
  }

  public void interrupt() {
    thread.interrupt();
  }
}
