package dev.pgwarren.relay.queue;

import dev.pgwarren.common.process.Shutdown;
import java.time.Duration;

/**
 * The pause between looks at an empty queue, which grows while it stays empty. Writers ring no
 * doorbell: NOTIFY would make their commits queue on one lock, and can fail them.
 */
public final class Poll {
  private static final long SHORTEST_MS = 2;
  private static final long LONGEST_MS = 100;

  private long pause = SHORTEST_MS;

  /** Waits, unless the last look found work. */
  public void after(boolean foundWork, Shutdown shutdown) {
    if (foundWork) {
      pause = SHORTEST_MS;
    } else {
      shutdown.sleep(Duration.ofMillis(pause));
      pause = Math.min(pause * 2, LONGEST_MS);
    }
  }
}
