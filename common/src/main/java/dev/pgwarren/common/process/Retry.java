package dev.pgwarren.common.process;

import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The one place where passing faults are retried, with back-off. */
public final class Retry {
  private static final Logger LOG = LoggerFactory.getLogger(Retry.class);
  private static final long FIRST_DELAY_MS = 100;
  private static final long LONGEST_DELAY_MS = 3000;

  // Work that connects and then fails at once, as on a full disk, must back off too.
  private static final Duration STEADY = Duration.ofSeconds(1);

  /** Work that opens its own connections, so that running it again starts afresh. */
  public interface Attempt {
    /** Calls {@code working} once it is connected, which resets the back-off. */
    void run(Runnable working)
        throws SQLException, IOException, TimeoutException, InterruptedException;
  }

  private Retry() {}

  /**
   * Runs the attempt until it returns or a stop is requested.
   *
   * @throws Failure for a fault that waiting will not mend
   */
  public static void run(String part, Shutdown shutdown, Health health, Attempt attempt) {
    long delay = 0;
    Runnable working =
        () -> {
          if (health.working(part)) {
            LOG.info("{}: working again", part);
          }
        };
    while (!shutdown.requested()) {
      Ticker steady = Ticker.after(STEADY);
      try {
        attempt.run(working);
        return;
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        return;
      } catch (SQLException | IOException | TimeoutException | RuntimeException e) {
        if (shutdown.requested()) {
          return;
        }
        if (!Faults.isPassing(e)) {
          throw lasting(part, e);
        }
        boolean wasWorking = !health.problems().containsKey(part) && steady.expired();
        delay =
            wasWorking
                ? FIRST_DELAY_MS
                : Math.min(Math.max(delay * 2, FIRST_DELAY_MS), LONGEST_DELAY_MS);
        health.failing(part, Faults.describe(e));
        LOG.warn("{}: {}; retrying in {} ms", part, Faults.describe(e), delay);
        shutdown.sleep(Duration.ofMillis(delay));
      }
    }
  }

  private static RuntimeException lasting(String part, Exception error) {
    if (error instanceof RuntimeException unchecked && Faults.replyCode(error) == 0) {
      return unchecked;
    }
    String condition = error instanceof SQLException ? "database_error" : "broker_error";
    return Failure.of(condition, part + " stopped").detail(Faults.describe(error));
  }
}
