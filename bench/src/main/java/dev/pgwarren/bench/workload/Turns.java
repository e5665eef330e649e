package dev.pgwarren.bench.workload;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;

/**
 * Lets the contenders of a workload take turns, so that the machine's drift touches all alike. Each
 * has a thread, on which it stays set up between its rounds, and only one runs at a time.
 */
public final class Turns {
  // Only the thread whose turn it is touches it.
  private final Deque<Semaphore> waiting = new ArrayDeque<>();

  /** Runs the jobs in turns, in their order, and returns how many of them failed. */
  public long failuresOf(List<BooleanSupplier> jobs) {
    List<CompletableFuture<Boolean>> running = jobs.stream().map(this::start).toList();
    wakeNext();
    return running.stream().filter(job -> !job.join()).count();
  }

  /** Returns once every other job has had a turn. */
  void pass() {
    Semaphore turn = joinQueue();
    wakeNext();
    turn.acquireUninterruptibly();
  }

  private CompletableFuture<Boolean> start(BooleanSupplier job) {
    Semaphore turn = joinQueue();
    return CompletableFuture.supplyAsync(
        () -> {
          turn.acquireUninterruptibly();
          try {
            return job.getAsBoolean();
          } finally {
            wakeNext();
          }
        },
        work -> new Thread(work).start());
  }

  private Semaphore joinQueue() {
    Semaphore turn = new Semaphore(0);
    waiting.add(turn);
    return turn;
  }

  private void wakeNext() {
    if (!waiting.isEmpty()) {
      waiting.remove().release();
    }
  }
}
