package dev.pgwarren.publisher.admin;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/** How long a command waits. A limit of zero is none. */
public final class Deadline {
  private final Duration limit;
  private final long began = System.nanoTime();

  public Deadline(Duration limit) {
    this.limit = limit;
  }

  /** Says why what is being waited for has not come. */
  public interface Reason {
    String text() throws SQLException;
  }

  /** Rests before the next look, briefly at first. Throws {@link Failure} once the time is up. */
  public void rest(String waitingFor, Reason reason) throws SQLException {
    Duration waited = Duration.ofNanos(System.nanoTime() - began);
    if (!limit.isZero() && waited.compareTo(limit) > 0) {
      throw Failure.of(
              Condition.TIMEOUT,
              "gave up waiting for " + waitingFor + " after " + limit.toSeconds() + " s")
          .detail(reason.text());
    }
    LockSupport.parkNanos(Math.min(200_000_000, 10_000_000 + waited.toNanos() / 100));
  }
}
