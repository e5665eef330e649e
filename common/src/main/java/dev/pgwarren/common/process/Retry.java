package dev.pgwarren.common.process;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.ConditionException;
import dev.pgwarren.common.failure.Failure;
import dev.pgwarren.common.failure.Faults;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The one place where transient faults are retried, with back-off. */
public final class Retry {
  private static final Logger LOG = LoggerFactory.getLogger(Retry.class);
  private static final Pattern MISSING =
      Pattern.compile("NOT_FOUND - no (exchange|queue) '(.*)' in vhost '(.*)'");
  private static final long FIRST_DELAY_MS = 100;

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
   * Runs work on the primary and the broker until it returns or a stop is requested.
   *
   * @throws Failure for a fault that waiting will not fix
   */
  public static void onPrimary(String part, Context context, Attempt attempt) {
    run(part, "cannot read from the primary", context, attempt);
  }

  /** As {@link #onPrimary}, for work on a replica and the broker. */
  public static void onReplica(String part, Context context, Attempt attempt) {
    run(part, "cannot write to the replica", context, attempt);
  }

  private static void run(String part, String databaseSide, Context context, Attempt attempt) {
    Shutdown shutdown = context.shutdown();
    Health health = context.health();
    long longest = context.timings().longestRetry().toMillis();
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
      } catch (SQLException | IOException | TimeoutException | RuntimeException thrown) {
        if (shutdown.requested()) {
          return;
        }
        // An unchecked wrapper counts as the database's error that it carries.
        Exception e =
            thrown instanceof RuntimeException && thrown.getCause() instanceof SQLException sql
                ? sql
                : thrown;
        String cause = cause(e, databaseSide);
        if (!Faults.isTransient(e)) {
          throw permanent(part, cause, e);
        }
        boolean wasWorking = !health.problems().containsKey(part) && steady.expired();
        delay =
            wasWorking ? FIRST_DELAY_MS : Math.min(Math.max(delay * 2, FIRST_DELAY_MS), longest);
        health.failing(part, cause);
        LOG.warn("{}: {}; retrying in {} ms", part, cause, delay);
        shutdown.sleep(Duration.ofMillis(delay));
      }
    }
  }

  /** Every attempt uses a database and the broker, so the message says which of them failed. */
  static String cause(Exception error, String databaseSide) {
    String text = Faults.describe(error);
    if (error instanceof SQLException) {
      return error instanceof ConditionException ? text : databaseSide + ": " + text;
    }
    Matcher missing = MISSING.matcher(text);
    if (missing.matches()) {
      return "the broker has no %s %s in the virtual host %s%s"
          .formatted(
              missing.group(1),
              missing.group(2),
              missing.group(3),
              missing.group(2).startsWith("pgwarren.") && missing.group(1).equals("exchange")
                  ? " until a publisher of that --stream has started"
                  : "");
    }
    return text.contains("the broker") ? text : "cannot use the broker: " + text;
  }

  private static RuntimeException permanent(String part, String cause, Exception error) {
    if (error instanceof RuntimeException unchecked && Faults.replyCode(error) == 0) {
      return unchecked;
    }
    Condition condition =
        error instanceof SQLException ? Condition.DATABASE_ERROR : Condition.BROKER_ERROR;
    return Failure.of(condition, part + " stopped").detail(cause);
  }
}
