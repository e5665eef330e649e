package dev.pgwarren.bench.workload;

import static java.util.stream.Collectors.joining;

import dev.pgwarren.bench.report.Metric;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Folders;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.LocalPostgres;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/**
 * The primary's processor time for many {@code for-each} streams, against one.
 *
 * <p>Most of that time goes by the batch, and a loaded publisher cuts fewer. So the writer waits
 * after each commit until it has been cut, and both sides have the same batches. A side that takes
 * longer over them pays for that time too.
 */
final class ManyStreams {
  private static final Duration PATIENCE = Duration.ofMinutes(5);
  private static final AtomicInteger COUNT = new AtomicInteger();
  private static final int COMMITS_A_SECOND = 20;
  private static final int ROWS_A_COMMIT = 10;
  private static final String CONFIG =
      """
      stream: %s
      primary:
        tables: [public.*]
        streams:
          "%1$s-{shop}":
            for-each: SELECT id AS shop FROM public.shops
            tables: [sales]
            rules: {sales: {where: "shop = :shop"}}
      replicas:
      """;
  private static final String NEWEST = "SELECT max(number) FROM pgwarren.batch";

  private ManyStreams() {}

  /** Each of 200 streams has a SQLite replica. */
  static void withReplicas(Trial trial) throws SQLException {
    int streams = trial.scaled(200);
    for (int round = 0; round < trial.rounds(); round++) {
      double one = primaryShare(trial, 1, 1, 0);
      trial.record(Metric.of("CPU of the primary for one stream", "% of a core"), one);
      trial.record(ratio(streams, "").atMost(3), primaryShare(trial, streams, streams, 0) / one);
      trial.record(
          ratio(streams, ", of which one has a replica"), primaryShare(trial, streams, 1, 0) / one);
    }
  }

  /** Of 2,000 streams, ten have a replica and the others {@link StandIns}. */
  static void withStandIns(Trial trial) throws SQLException {
    int streams = trial.scaled(2000);
    int real = Math.min(10, streams);
    for (int round = 0; round < trial.rounds(); round++) {
      double one = primaryShare(trial, 1, 1, 0);
      trial.record(
          ratio(streams, ", most with a stand-in for the applier").atMost(30),
          primaryShare(trial, streams, real, streams - real) / one);
    }
  }

  private static Metric ratio(int streams, String which) {
    return Metric.of(
        "CPU of the primary for %,d streams%s".formatted(streams, which), "x one stream");
  }

  // Of all the server's processes but the writer's, as a percentage of the writes' planned time.
  private static double primaryShare(Trial trial, int streams, int replicas, int standIns)
      throws SQLException {
    LocalPostgres server = trial.stage().primary(trial.contender());
    String name = "many_" + COUNT.incrementAndGet();
    Db primary = server.createDatabase(name);
    primary.execute(
        """
        CREATE TABLE shops AS SELECT generate_series(1, %d) AS id;
        CREATE TABLE sales (id serial PRIMARY KEY, shop int, note text); CREATE INDEX ON sales (shop); ANALYZE
        """
            .formatted(streams));
    Path folder = Folders.create("streams");
    Folders.write(
        folder.resolve("pgwarren.yaml"),
        IntStream.rangeClosed(1, replicas)
            .mapToObj(i -> "  r%d: {url: 'sqlite:%1$d.db', stream: %s-%1$d}\n".formatted(i, name))
            .collect(joining("", CONFIG.formatted(name), "")));
    Command command =
        Streams.pgwarren(trial, folder, "sync", "--primary", primary.url(), "--verify-every", "0");
    Child sync =
        (standIns == 0 ? command : command.args("--broker", trial.stage().broker().url())).start();
    try (Connection writer = primary.connect()) {
      sync.await("copy", PATIENCE, () -> sync.log().split("is streaming", -1).length > replicas);
      try (StandIns others =
          StandIns.start(
              trial,
              primary,
              IntStream.rangeClosed(replicas + 1, replicas + standIns)
                  .mapToObj(i -> name + "-" + i)
                  .toList())) {
        long backend = number(writer, "SELECT pg_backend_pid()");
        awaitReplicas(writer, sync, replicas + standIns);
        write(writer, sync, streams, 3 * COMMITS_A_SECOND);
        awaitReplicas(writer, sync, replicas + standIns);
        int commits = Math.max(COMMITS_A_SECOND, trial.scaled(15 * COMMITS_A_SECOND));
        double before = Usage.familySeconds(server) - others.seconds();
        before -= Usage.threadSeconds(backend);
        write(writer, sync, streams, commits);
        awaitReplicas(writer, sync, replicas + standIns);
        double after = Usage.familySeconds(server) - others.seconds();
        after -= Usage.threadSeconds(backend);
        verify(trial, folder, primary, "r" + replicas);
        return 100 * (after - before) * COMMITS_A_SECOND / commits;
      }
    } finally {
      trial.stage().retire(name + " sync", sync);
      server.dropDatabase(name);
    }
  }

  private static void write(Connection writer, Child sync, int shops, int commits)
      throws SQLException {
    try (PreparedStatement insert =
        writer.prepareStatement(
            "INSERT INTO sales (shop, note) SELECT 1 + (? + i) % ?, md5(random()::text) FROM generate_series(1, ?) i")) {
      for (int commit = 0; commit < commits; commit++) {
        long began = System.nanoTime();
        long batch = number(writer, NEWEST);
        insert.setInt(1, commit * ROWS_A_COMMIT);
        insert.setInt(2, shops);
        insert.setInt(3, ROWS_A_COMMIT);
        insert.execute();
        LockSupport.parkNanos(began + 1_000_000_000L / COMMITS_A_SECOND - System.nanoTime());
        await(writer, sync, "SELECT (" + NEWEST + ") > " + batch, 5);
      }
    }
  }

  private static void awaitReplicas(Connection watcher, Child sync, int replicas)
      throws SQLException {
    await(
        watcher,
        sync,
        "SELECT count(*) = %d FROM pgwarren.replica WHERE batch = (%s)".formatted(replicas, NEWEST),
        250);
  }

  private static void await(Connection watcher, Child sync, String condition, int restMillis)
      throws SQLException {
    for (long began = System.nanoTime();
        number(watcher, "SELECT (" + condition + ")::int") == 0;
        LockSupport.parkNanos(restMillis * 1_000_000L)) {
      sync.checkAlive();
      if (Trial.secondsSince(began) > PATIENCE.toSeconds()) {
        throw new SandboxException("this never held: " + condition);
      }
    }
  }

  private static void verify(Trial trial, Path folder, Db primary, String replica) {
    Command.Result verified =
        Streams.pgwarren(trial, folder, "verify", "--primary", primary.url(), "--name", replica)
            .start()
            .awaitExit();
    if (verified.exitCode() != 0) {
      throw new SandboxException("a replica differs: " + verified);
    }
  }

  private static long number(Connection connection, String query) throws SQLException {
    return Long.parseLong(Db.rows(connection, query).get(0));
  }
}
