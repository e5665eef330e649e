package dev.pgwarren.common.connect;

import static java.util.Objects.requireNonNullElse;

import dev.pgwarren.common.failure.Condition;
import dev.pgwarren.common.failure.Failure;
import java.time.Duration;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A URL in a file, which is read again for each connection so that a login can be rotated. Only the
 * login follows the file: a process whose connections went to two servers could corrupt both. Safe
 * to share between threads.
 */
public final class SecretFile<T> {
  private static final Logger LOG = LoggerFactory.getLogger(SecretFile.class);
  // A server and a mounted secret never change at the same moment.
  private static final Duration GRACE = Duration.ofMinutes(5);

  private final String what;
  private final Supplier<T> read;
  private final Function<T, Object> place;
  private T current;
  private String complaint = "";
  private boolean accepted;
  private @Nullable Long refusedSince;

  /**
   * @param read reads and parses the file, or throws a {@link Failure} that holds no secret
   * @param place the part of a URL that must stay the same
   */
  SecretFile(String what, T first, Supplier<T> read, Function<T, Object> place) {
    this.what = what;
    this.read = read;
    this.place = place;
    current = first;
  }

  /** What the file says now or, while it is missing, half written or wrong, what it last said. */
  public synchronized T current() {
    try {
      T next = read.get();
      if (place.apply(next).equals(place.apply(current))) {
        current = next;
        complaint = "";
      } else {
        complain("it names another server or database, which takes a restart");
      }
    } catch (Failure e) {
      complain(e.text());
    }
    return current;
  }

  private void complain(String reason) {
    if (!reason.equals(complaint)) {
      complaint = reason;
      LOG.warn("keeping the earlier URL of {}, as its file cannot be used: {}", what, reason);
    }
  }

  /** A login has succeeded. */
  public synchronized void accepted() {
    accepted = true;
    refusedSince = null;
  }

  /**
   * Throws the failure of a login, unless a rotation may be under way. It then returns the reason
   * to give for trying again.
   */
  public String tolerate(Failure refusal) {
    return tolerate(refusal, System.nanoTime());
  }

  synchronized String tolerate(Failure refusal, long nanos) {
    if (!accepted || refusal.condition() != Condition.LOGIN_REFUSED) {
      throw refusal;
    }
    refusedSince = requireNonNullElse(refusedSince, nanos);
    if (nanos - refusedSince > GRACE.toNanos()) {
      throw refusal;
    }
    return refusal.text().lines().findFirst().orElse("")
        + "; waiting for a new login in its secret file";
  }
}
