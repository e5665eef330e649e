package dev.pgwarren.applier.transport;

import dev.pgwarren.common.process.Ticker;
import dev.pgwarren.common.process.Worker;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Time and threads. The applier's logic gets them only from here, so that a simulation can supply
 * its own.
 */
public interface Scheduler {
  Scheduler SYSTEM =
      new Scheduler() {
        @Override
        public long nanos() {
          return System.nanoTime();
        }

        @Override
        public <T> @Nullable T poll(BlockingQueue<T> queue, long millis)
            throws InterruptedException {
          return queue.poll(millis, TimeUnit.MILLISECONDS);
        }

        @Override
        public Runnable start(String name, BooleanSupplier step) {
          Worker worker =
              Worker.start(
                  name,
                  () -> {
                    boolean more = true;
                    while (more) {
                      more = step.getAsBoolean();
                    }
                  });
          return worker::interrupt;
        }
      };

  long nanos();

  /** The queue's next item, or null if none comes in time. */
  <T> @Nullable T poll(BlockingQueue<T> queue, long millis) throws InterruptedException;

  /** Repeats the step in the background until it returns false. The result interrupts it. */
  Runnable start(String name, BooleanSupplier step);

  /** Due at once, and then once a period. */
  default Ticker every(Duration period) {
    return new Ticker(period, this::nanos);
  }

  /** Due one period from now. */
  default Ticker after(Duration period) {
    Ticker ticker = every(period);
    ticker.restart();
    return ticker;
  }
}
