package dev.pgwarren.bench.workload;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;

/**
 * Lets the contenders of a workload take turns, so that the machine's drift touches all alike. Each
 * has a thread, on which it stays set up between its rounds, and only one runs at a time.
 */
public final class Turns {
  private final Semaphore turn = new Semaphore(0, true);

  /** Runs the jobs in turns, in their order, and returns how many of them failed. */
  public long failuresOf(List<BooleanSupplier> jobs) {
    List<CompletableFuture<Boolean>> running = jobs.stream().map(this::enqueue).toList();
    turn.release();
    return running.stream().filter(job -> !job.join()).count();
  }

  /** Returns once every other job has had a turn. */
  void pass() {
    turn.release();
    turn.acquireUninterruptibly();
  }

  private CompletableFuture<Boolean> enqueue(BooleanSupplier job) {
    int ahead = turn.getQueueLength();
    Executor ownThread = work -> new Thread(work).start();
    CompletableFuture<Boolean> outcome =
        CompletableFuture.supplyAsync(
            () -> {
              turn.acquireUninterruptibly();
              try {
                return job.getAsBoolean();
              } finally {
                turn.release();
              }
            },
            ownThread);
    while (turn.getQueueLength() == ahead) {
      Thread.onSpinWait();
    }
    return outcome;
  }
}
