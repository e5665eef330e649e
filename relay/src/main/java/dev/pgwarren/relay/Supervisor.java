package dev.pgwarren.relay;

import dev.pgwarren.common.process.Context;
import dev.pgwarren.common.process.Retry;
import dev.pgwarren.common.process.Shutdown;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;

/** The relay's threads. Each retries by itself, and a permanent fault in one stops them all. */
final class Supervisor {
  // Long enough to finish a batch. A job that takes longer is rolled back by the server.
  private static final Duration GRACE = Duration.ofSeconds(3);
  private static final String STARTING = "relay";

  private final Context context;
  private final List<Task> tasks = new ArrayList<>();
  private final Set<String> starting = ConcurrentHashMap.newKeySet();
  private final AtomicBoolean ready = new AtomicBoolean();
  private final AtomicReference<Throwable> fault = new AtomicReference<>();
  private final CompletableFuture<Void> stopping = new CompletableFuture<>();

  private record Task(String part, CompletableFuture<Void> after, Retry.Attempt work) {}

  Supervisor(Context context) {
    this.context = context;
  }

  /** Adds a part that starts once {@code after} has completed. */
  void add(String part, CompletableFuture<Void> after, Retry.Attempt work) {
    tasks.add(new Task(part, after, work));
    starting.add(part);
  }

  /** Runs until a stop, and calls {@code onReady} once, when every part has come to work. */
  void run(Runnable onReady) {
    context.health().failing(STARTING, "not every route has started yet");
    List<Thread> threads = tasks.stream().map(task -> start(task, onReady)).toList();
    Shutdown.Registration wake = context.shutdown().onRequest(() -> stopping.complete(null));
    try (wake) {
      stopping.join();
      long deadline = System.nanoTime() + GRACE.toNanos();
      for (Thread thread : threads) {
        TimeUnit.NANOSECONDS.timedJoin(thread, deadline - System.nanoTime());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    Throwable first = fault.get();
    if (first != null) {
      throw first instanceof RuntimeException e ? e : new IllegalStateException(first);
    }
  }

  private Thread start(Task task, Runnable onReady) {
    Retry.Attempt attempt =
        working ->
            task.work()
                .run(
                    () -> {
                      working.run();
                      started(task, onReady);
                    });
    Runnable body =
        () -> {
          CompletableFuture.anyOf(task.after(), stopping).join();
          Retry.onPrimary(task.part(), context, attempt);
        };
    Thread thread = new Thread(body, task.part());
    thread.setDaemon(true);
    thread.setUncaughtExceptionHandler(
        (failed, error) -> {
          fault.compareAndSet(null, error);
          context.shutdown().request();
        });
    thread.start();
    return thread;
  }

  private void started(Task task, Runnable onReady) {
    if (starting.remove(task.part()) && starting.isEmpty() && !ready.getAndSet(true)) {
      context.health().working(STARTING);
      onReady.run();
    }
  }
}
