package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;

/** A filtered stream's drain, against the main stream's. */
final class Streams {
  private static final Duration PATIENCE = Duration.ofMinutes(10);
  private static final AtomicInteger COUNT = new AtomicInteger();
  private static final String FILTERED =
      """
      primary: {streams: {%s: {tables: [items, mark], rules: {items: {where: n %% 10 <> 0}}}}}
      """;

  private Streams() {}

  /** Nine rows in ten pass the filter, and each of the primary's changes counts. */
  static void drain(Trial trial) throws SQLException {
    int rows = trial.scaled(300_000);
    try (Pair whole = new Pair(trial, false);
        Pair filtered = new Pair(trial, true)) {
      Map<String, String> backlogs = new LinkedHashMap<>();
      backlogs.put("one INSERT", Tables.insertItems(rows));
      backlogs.put("one UPDATE", Tables.UPDATE_ITEMS);
      backlogs.put("single-row transactions", Tables.insertEach("items", rows + 1L, rows / 3));
      for (int round = 0; round <= trial.rounds(); round++) {
        for (Map.Entry<String, String> backlog : backlogs.entrySet()) {
          double ratio = whole.drain(backlog.getValue()) / filtered.drain(backlog.getValue());
          // The first round warms up.
          if (round > 0) {
            trial.record(
                Metric.of(
                        "Drain " + backlog.getKey() + " through a filtered stream",
                        "x the main stream's rate")
                    .atLeast(0.6),
                ratio);
          }
        }
        whole.compareAndEmpty("true");
        filtered.compareAndEmpty("n % 10 <> 0");
      }
    }
  }

  static Command pgwarren(Trial trial, Path folder, String... args) {
    return Command.of(trial.stage().launcher(trial.contender()).toString())
        .args(args)
        .in(folder)
        .env("PGWARREN_NO_BUILD", "1");
  }

  /** A primary with a publisher, and one replica of its main stream or of a filtered one. */
  private static final class Pair implements AutoCloseable {
    private final Trial trial;
    private final Db primary;
    private final Db replica;
    private final List<Child> children;
    private long mark;

    Pair(Trial trial, boolean filtered) {
      this.trial = trial;
      String name = "streams_" + COUNT.incrementAndGet();
      primary = trial.stage().primary(trial.contender()).createDatabase(name);
      replica = trial.stage().replica().createDatabase(name);
      primary.execute(
          Tables.ITEMS
              + "CREATE TABLE mark (id int PRIMARY KEY, n bigint); INSERT INTO mark VALUES (1, 0)");
      Path folder = Folders.create("streams");
      String stream = filtered ? name + "-filtered" : name;
      Folders.write(
          folder.resolve("pgwarren.yaml"), filtered ? FILTERED.formatted(stream) : "primary: {}");
      String broker = trial.stage().broker().url() + "?heartbeat=3600";
      children =
          List.of(
              pgwarren(
                      trial,
                      folder,
                      "publish",
                      "--primary",
                      primary.url(),
                      "--tables",
                      "public.*",
                      "--broker",
                      broker,
                      "--stream",
                      name)
                  .start(),
              pgwarren(
                      trial,
                      folder,
                      "apply",
                      "--replica",
                      replica.url(),
                      "--broker",
                      broker,
                      "--stream",
                      stream,
                      "--verify-every",
                      "0")
                  .start());
      children.get(1).awaitLog("is streaming");
    }

    /** The seconds that a backlog takes to reach the replica. */
    double drain(String backlog) throws SQLException {
      String[] pids =
          children.stream()
              .map(child -> Long.toString(child.handle().pid()))
              .toArray(String[]::new);
      Command.of("sh", "-c", "kill -s STOP \"$@\"", "kill").args(pids).output();
      try {
        primary.execute(
            "SET synchronous_commit = off",
            backlog,
            "RESET synchronous_commit",
            "UPDATE mark SET n = " + ++mark);
      } finally {
        Command.of("sh", "-c", "kill -s CONT \"$@\"", "kill").args(pids).output();
      }
      long began = System.nanoTime();
      awaitMark();
      return Trial.secondsSince(began);
    }

    void compareAndEmpty(String condition) throws SQLException {
      String digest = "SELECT count(*), sum(hash_record_extended(t, 0)) FROM items t WHERE ";
      if (!primary.value(digest + condition).equals(replica.value(digest + "true"))) {
        throw new SandboxException("the replica differs");
      }
      primary.execute("TRUNCATE items; UPDATE mark SET n = " + ++mark);
      awaitMark();
    }

    private void awaitMark() throws SQLException {
      try (Connection watcher = replica.connect()) {
        for (long began = System.nanoTime();
            !Db.rows(watcher, "SELECT n FROM mark").equals(List.of(Long.toString(mark))); ) {
          children.forEach(Child::checkAlive);
          if (Trial.secondsSince(began) > PATIENCE.toSeconds()) {
            throw new SandboxException("the replica never caught up");
          }
          LockSupport.parkNanos(5_000_000);
        }
      }
    }

    @Override
    public void close() {
      children.forEach(
          child -> trial.stage().retire(primary.name() + " " + children.indexOf(child), child));
      trial.stage().replica().dropDatabase(replica.name());
      trial.stage().primary(trial.contender()).dropDatabase(primary.name());
    }
  }
}
