package dev.pgwarren.sandbox.proxy;

import java.io.OutputStream;
import java.util.Arrays;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** Passes bytes on after a fixed time, without making the writer wait. */
final class DelayLine extends OutputStream {
  private final OutputStream out;
  private final long nanos;
  private final ScheduledExecutorService timer =
      Executors.newSingleThreadScheduledExecutor(
          job -> {
            Thread thread = new Thread(job, "tcp-delay");
            thread.setDaemon(true);
            return thread;
          });

  DelayLine(OutputStream out, long nanos) {
    this.out = out;
    this.nanos = nanos;
  }

  @Override
  public void write(int value) {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // A broken link also fails the other direction.
  public void write(byte[] bytes, int offset, int length) {
    byte[] copy = Arrays.copyOfRange(bytes, offset, offset + length);
    timer.schedule(
        () -> {
          out.write(copy);
          return copy.length;
        },
        nanos,
        TimeUnit.NANOSECONDS);
  }

  /** Lets what is on its way arrive, and leaves the stream below open. */
  @Override
  public void close() {
    timer.shutdown();
    try {
      timer.awaitTermination(10, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
