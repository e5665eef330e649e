package dev.pgwarren.bench.workload;

import dev.pgwarren.bench.contender.Distance;
import dev.pgwarren.bench.contender.Replicator;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.SandboxException;
import dev.pgwarren.sandbox.host.Wait;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;

/**
 * A new primary database, its empty replicas, and a replicator between them.
 *
 * <p>The table {@code mark} is how we know that a replica is current: every contender applies in
 * commit order, so a new mark shows only after all that was committed before it. Comparisons do not
 * wait, so a clock that stopped too early fails the round.
 */
final class Pipeline implements AutoCloseable {
  /** The seconds that a backlog took to write, and to reach the replicas. */
  record Drain(double writing, double draining) {}

  private static final AtomicInteger COUNT = new AtomicInteger();
  private static final Duration PATIENCE = Duration.ofMinutes(10);
  private static final String MARK = "CREATE TABLE mark (id int PRIMARY KEY, n bigint);";
  private static final String TABLES =
      "SELECT oid::regclass FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace";

  private final Trial trial;
  private final String schema;
  private final Db primary;
  private final List<Db> replicas = new ArrayList<>();
  private final List<Connection> watchers = new ArrayList<>();
  private final Replicator replicator;
  private boolean tablesMade;
  private long mark;

  Pipeline(Trial trial, String schema, int replicaCount) throws SQLException {
    this(trial, schema, replicaCount, Distance.NONE);
  }

  Pipeline(Trial trial, String schema, int replicaCount, Distance distance) throws SQLException {
    this(trial, schema, "template0", replicaCount, distance);
    primary.execute(schema);
  }

  /** With a primary that is a copy of a database, which has this schema. */
  Pipeline(Trial trial, String schema, String template, int replicaCount, Distance distance)
      throws SQLException {
    this.trial = trial;
    this.schema = MARK + schema;
    String name = trial.contender() + "_" + COUNT.incrementAndGet();
    PostgresServer server = trial.stage().primary(trial.contender());
    server
        .admin()
        .execute("CREATE DATABASE %s TEMPLATE %s ENCODING UTF8".formatted(name, template));
    primary = server.database(name);
    primary.execute(MARK + "INSERT INTO mark VALUES (1, 0)");
    for (int i = 1; trial.replicates() && i <= replicaCount; i++) {
      Db replica = trial.stage().replica().createDatabase(name + "_replica_" + i);
      replicas.add(replica);
      watchers.add(replica.connect());
    }
    replicator = trial.contender().replicator(trial.stage(), primary, replicas, distance);
  }

  /** Gives the replicas the tables, with their keys, unless they have them. */
  void makeTables() {
    if (!tablesMade) {
      replicas.forEach(replica -> replica.execute(schema));
      tablesMade = true;
    }
  }

  void allObjects() {
    replicator.allObjects();
  }

  Db primary() {
    return primary;
  }

  List<Db> replicas() {
    return replicas;
  }

  Map<String, ProcessHandle> processes() {
    return replicator.processes();
  }

  ProcessHandle process(String job) {
    return Objects.requireNonNull(processes().get(job), job);
  }

  /**
   * Starts the replicator, and returns the seconds until the replicas have every primary key, pass
   * the probes, and follow changes.
   *
   * @param probes cheap conditions that together hold once the rows have been copied
   */
  double start(String... probes) throws SQLException {
    primary.execute("VACUUM ANALYZE");
    checkpoint();
    return launch(probes);
  }

  private double launch(String... probes) throws SQLException {
    String keys =
        "(SELECT count(*) FROM pg_constraint WHERE contype = 'p'"
            + " AND connamespace = 'public'::regnamespace)";
    String allKeys = keys + " = " + primary.value("SELECT " + keys);
    long began = System.nanoTime();
    if (replicator.needsTables()) {
      makeTables();
    }
    replicator.start();
    await(allKeys, 20);
    for (String probe : probes) {
      await(probe, 20);
    }
    if (replicator.follows()) {
      catchUp();
    }
    double seconds = Trial.secondsSince(began);
    if (!Wait.until(PATIENCE, replicator::settled)) {
      throw new SandboxException("the copy never ended");
    }
    return seconds;
  }

  /** Starts the replicator without timing it, and waits until the replicas are equal. */
  void startAndFill() throws SQLException {
    primary.execute("VACUUM ANALYZE");
    launch();
    replicas.forEach(replica -> contents(replica).awaitEqual(Duration.ofMinutes(2)));
  }

  /** Freezes the replicator, writes a backlog, and times its way to the replicas. */
  Drain drain(Runnable backlog) throws SQLException {
    catchUp();
    checkpoint();
    List<String> pids = replicator.movers().stream().map(p -> Long.toString(p.pid())).toList();
    double writing;
    long resumed;
    try {
      signal("STOP", pids);
      long began = System.nanoTime();
      backlog.run();
      writing = Trial.secondsSince(began);
      advanceMark();
    } finally {
      resumed = System.nanoTime();
      signal("CONT", pids);
    }
    awaitMark();
    return new Drain(writing, Trial.secondsSince(resumed));
  }

  /** The seconds from the start of a statement until the replicas show it. */
  double writeToVisible(String sql) throws SQLException {
    catchUp();
    checkpoint();
    long began = System.nanoTime();
    primary.execute(sql + "; UPDATE mark SET n = " + ++mark);
    awaitMark();
    return Trial.secondsSince(began);
  }

  void catchUp() throws SQLException {
    advanceMark();
    awaitMark();
  }

  void compare() {
    replicas.forEach(replica -> contents(replica).assertEqual());
  }

  void check() {
    replicator.check();
  }

  @Override
  public void close() throws SQLException {
    replicator.close();
    for (Connection watcher : watchers) {
      watcher.close();
    }
    replicas.forEach(replica -> trial.stage().replica().dropDatabase(replica.name()));
    trial.stage().primary(trial.contender()).dropDatabase(primary.name());
  }

  private Contents contents(Db replica) {
    // Comparing the rows' text would take longer than replicating them.
    Contents contents = Contents.of(primary, replica);
    for (String table : primary.query(TABLES)) {
      String digest = "SELECT count(*), sum(hash_record_extended(t, 0)) FROM ONLY " + table + " t";
      contents.queries(digest, digest);
    }
    return contents;
  }

  private void advanceMark() {
    primary.execute("UPDATE mark SET n = " + ++mark);
  }

  private void awaitMark() throws SQLException {
    await("EXISTS (SELECT FROM mark WHERE n = " + mark + ")", 5);
  }

  private void checkpoint() {
    primary.execute("CHECKPOINT");
    replicas.stream().limit(1).forEach(replica -> replica.execute("CHECKPOINT"));
  }

  private void await(String condition, int restMillis) throws SQLException {
    long began = System.nanoTime();
    for (Connection watcher : watchers) {
      try (PreparedStatement query = watcher.prepareStatement("SELECT " + condition)) {
        while (!holds(query)) {
          replicator.check();
          if (Trial.secondsSince(began) > PATIENCE.toSeconds()) {
            throw new SandboxException("a replica never reached " + condition);
          }
          LockSupport.parkNanos(restMillis * 1_000_000L);
        }
      }
    }
  }

  private static boolean holds(PreparedStatement query) throws SQLException {
    try (ResultSet result = query.executeQuery()) {
      return result.next() && result.getBoolean(1);
    } catch (SQLException e) {
      if ("42P01".equals(e.getSQLState())) {
        return false; // The table is not there yet.
      }
      throw e;
    }
  }

  /** All at once, so that none of them sees the others fall silent. */
  static void signal(String name, List<String> pids) {
    if (!pids.isEmpty()) {
      Command.of("sh", "-c", "kill -s \"$0\" \"$@\"", name)
          .args(pids.toArray(String[]::new))
          .output();
    }
  }
}
