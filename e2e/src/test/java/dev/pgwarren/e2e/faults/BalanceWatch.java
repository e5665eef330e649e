package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Shutdown;
import dev.pgwarren.e2e.harness.Pgbench;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Reads a replica's pgbench balances over and over. They agree in every snapshot of the primary.
 */
final class BalanceWatch implements AutoCloseable {
  private final Shutdown stop = new Shutdown();
  private final AtomicLong reads = new AtomicLong();
  private final AtomicLong disagreements = new AtomicLong();
  private final CompletableFuture<Void> watching;

  BalanceWatch(Db replica) {
    watching =
        CompletableFuture.runAsync(
            () -> watch(replica), task -> new Thread(task, "balances").start());
  }

  /** Ends the watch, and returns the number of reads. */
  long assertAlwaysAgreed() {
    Bank.await("a read of the balances", () -> reads.get() > 0);
    close();
    assertThat(disagreements).as("disagreements in %s reads", reads).hasValue(0);
    return reads.get();
  }

  @Override
  public void close() {
    stop.request();
    watching.join();
  }

  private void watch(Db replica) {
    long began;
    do {
      began = System.nanoTime();
      try {
        if (!Pgbench.balancesAgree(replica)) {
          disagreements.incrementAndGet();
        }
        reads.incrementAndGet();
      } catch (SandboxException e) {
        if (!(e.getCause() instanceof SQLException cause && Faults.isTransient(cause))) {
          throw e;
        }
      }
      // Resting leaves a small machine time for the work that is being watched.
    } while (stop.sleep(
        Duration.ofNanos(Math.min(3 * (System.nanoTime() - began), 1_000_000_000))));
  }
}
