package dev.pgwarren.cli.page;

import dev.pgwarren.common.connect.Database;
import dev.pgwarren.common.connect.Session;
import dev.pgwarren.common.failure.Faults;
import dev.pgwarren.common.process.Health;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the primary's status on a thread and a session of its own, so that a primary that is down
 * or slow delays no request for long. It reads when asked, and otherwise just often enough to give
 * the charts a past.
 */
final class Monitor implements AutoCloseable {
  private static final Duration HISTORY = Duration.ofMinutes(15);
  private static final long FRESH_MS = 1000;
  private static final long UNWATCHED_MS = 30_000;
  private static final long PATIENCE_MS = 2000;

  private final Database primary;
  private final Health health;
  private final Thread thread = new Thread(this::run, "monitor");
  private final Deque<View.Sample> samples = new ArrayDeque<>();
  private @Nullable Session session; // Only the monitor's thread uses it.
  private @Nullable PrimaryStatus status;
  private @Nullable String unreadable = "it has not been read yet";
  private View.@Nullable Incident lastError;
  private long readAt;
  private long readings;
  private boolean wanted = true;

  Monitor(Database primary, Health health) {
    this.primary = primary;
    this.health = health;
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  /** The present state, or the last one known if the primary does not answer in time. */
  synchronized View view() {
    long asked = System.currentTimeMillis();
    String problem = unreadable;
    if (Math.abs(asked - readAt) > FRESH_MS) {
      boolean answered = awaitReading(asked + PATIENCE_MS);
      problem = answered || unreadable != null ? unreadable : "it is slow to answer";
    }
    return new View(
        System.currentTimeMillis(),
        status,
        problem,
        health.problems(),
        lastError,
        List.copyOf(samples));
  }

  private synchronized boolean awaitReading(long deadline) {
    long before = readings;
    wanted = true;
    notifyAll();
    try {
      for (long left = PATIENCE_MS;
          readings == before && left > 0;
          left = deadline - System.currentTimeMillis()) {
        wait(left);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    return readings != before;
  }

  private void run() {
    try {
      while (true) {
        awaitTurn();
        read();
      }
    } catch (InterruptedException stopped) {
      disconnect();
    }
  }

  private synchronized void awaitTurn() throws InterruptedException {
    do {
      health.problems().forEach((part, reason) -> noteError(part + ": " + reason));
      if (!wanted) {
        wait(FRESH_MS);
      }
    } while (!wanted && Math.abs(System.currentTimeMillis() - readAt) < UNWATCHED_MS);
  }

  private void read() {
    try {
      if (session == null) {
        session = primary.open("monitor");
        session.execute("SET statement_timeout = '10s'");
      }
      finish(PrimaryStatus.read(session), null);
    } catch (SQLException | RuntimeException e) {
      disconnect();
      finish(null, Faults.describe(e));
    }
  }

  private synchronized void finish(@Nullable PrimaryStatus read, @Nullable String problem) {
    readAt = System.currentTimeMillis();
    unreadable = problem;
    if (read != null) {
      status = read;
      Map<String, Double> lags = new HashMap<>();
      for (PrimaryStatus.ReplicaStatus replica : read.replicas()) {
        if (View.hasLag(replica)) {
          lags.put(replica.name(), replica.lagSeconds());
        }
        if (replica.reason() != null) {
          noteError(replica.name() + ": " + replica.reason());
        }
      }
      samples.add(new View.Sample(readAt, publishedChanges(), lags));
    }
    samples.removeIf(sample -> sample.at() < readAt - HISTORY.toMillis());
    wanted = false;
    readings++;
    notifyAll();
  }

  private synchronized void noteError(String text) {
    lastError = new View.Incident(System.currentTimeMillis(), text);
  }

  private double publishedChanges() {
    return health
        .metrics()
        .registry()
        .scrape(name -> name.startsWith("pgwarren_published_changes"))
        .stream()
        .filter(CounterSnapshot.class::isInstance)
        .flatMap(counter -> ((CounterSnapshot) counter).getDataPoints().stream())
        .mapToDouble(CounterSnapshot.CounterDataPointSnapshot::getValue)
        .sum();
  }

  private void disconnect() {
    if (session != null) {
      session.close();
      session = null;
    }
  }

  @Override
  public void close() {
    thread.interrupt();
  }
}
