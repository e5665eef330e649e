package dev.pgwarren.common.process;

import java.sql.SQLException;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a database busy with one piece of work while the caller prepares the next. Pieces run one
 * at a time and in order, and a piece's failure comes out of the call that follows it.
 */
public final class Background {
  public interface Work {
    void run() throws SQLException;
  }

  private @Nullable CompletableFuture<Optional<Throwable>> pending;

  /** A piece that is not {@code large} is not worth a thread, and is done when this returns. */
  public void run(boolean large, Work work) throws SQLException {
    finish();
    if (large) {
      pending =
          CompletableFuture.supplyAsync(
              () -> failureOf(work), task -> Worker.start("write", task::run));
    } else {
      work.run();
    }
  }

  /** Like a statement, this wait ignores interrupts: the connection must be free afterwards. */
  public void finish() throws SQLException {
    Throwable failure = pending == null ? null : pending.join().orElse(null);
    pending = null;
    if (failure instanceof SQLException e) {
      throw e;
    } else if (failure instanceof RuntimeException e) {
      throw e;
    } else if (failure instanceof Error e) {
      throw e;
    }
  }

  private static Optional<Throwable> failureOf(Work work) {
    try {
      work.run();
      return Optional.empty();
    } catch (SQLException | RuntimeException | Error e) {
      return Optional.of(e);
    }
  }
}
