package dev.pgwarren.common.process;

import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.LoggerFactory;

/**
 * Named points at which a fault test can catch the process. With {@code
 * -Dpgwarren.pause-at=NAME[:N]}, the thread that reaches NAME for the Nth time logs "paused at
 * NAME" and waits there to be killed.
 */
public final class FaultPoint {
  private static final String[] TARGET = System.getProperty("pgwarren.pause-at", "").split(":", 2);
  private static final AtomicInteger LEFT =
      new AtomicInteger(TARGET.length > 1 ? Integer.parseInt(TARGET[1]) : 1);

  private FaultPoint() {}

  public static void reach(String name) {
    if (TARGET[0].equals(name) && LEFT.decrementAndGet() <= 0) {
      LoggerFactory.getLogger(FaultPoint.class).warn("paused at {}", name);
      while (true) {
        LockSupport.park();
      }
    }
  }
}
