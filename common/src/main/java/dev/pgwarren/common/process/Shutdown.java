package dev.pgwarren.common.process;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** A request to stop, which wakes every sleeper and runs the actions that unblock the rest. */
public final class Shutdown {
  private final CountDownLatch latch = new CountDownLatch(1);
  private final Set<Runnable> actions = ConcurrentHashMap.newKeySet();

  /** Withdraws an action when closed. */
  public interface Registration extends AutoCloseable {
    @Override
    void close();
  }

  public void request() {
    latch.countDown();
    actions.forEach(this::runOnce);
  }

  public boolean requested() {
    return latch.getCount() == 0;
  }

  /** Runs the action when a stop is requested, or now if one was. */
  public Registration onRequest(Runnable action) {
    actions.add(action);
    if (requested()) {
      runOnce(action);
    }
    return () -> actions.remove(action);
  }

  /** Sleeps, and returns false if a stop cut the sleep short. */
  public boolean sleep(Duration time) {
    try {
      return !latch.await(time.toNanos(), TimeUnit.NANOSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }

  private void runOnce(Runnable action) {
    if (actions.remove(action)) {
      action.run();
    }
  }
}
