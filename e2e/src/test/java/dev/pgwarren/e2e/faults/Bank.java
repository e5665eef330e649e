package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Pgbench;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;

/** A pgbench database with a writer running, and the checks that every fault must pass. */
final class Bank {
  static final Duration PATIENCE = Duration.ofMinutes(3);
  private static final String HISTORY = "SELECT count(*) FROM pgbench_history";

  private final Db primary;
  private final Pgbench pgbench;
  private final int clients;
  private final int rate;
  private Child load;

  Bank(Rig rig, Db primary) {
    this(rig, primary, 1, 2, 40);
  }

  /** The rate is in transactions a second. */
  Bank(Rig rig, Db primary, int scale, int clients, int rate) {
    this.primary = primary;
    this.clients = clients;
    this.rate = rate;
    pgbench = new Pgbench(rig, primary).initialize(scale);
    load = startLoad();
  }

  /** Starts the writer again after a crash of the primary. */
  void restartLoad() {
    load.kill();
    load = startLoad();
  }

  /** Returns once the replica has a transaction that was committed after the call. */
  void awaitFlow(Db replica) {
    long committed = primary.number(HISTORY);
    await(
        "new writes reach " + replica.name(),
        () -> {
          load.checkAlive();
          return replica.number(HISTORY) > committed;
        });
  }

  /** Returns once the writer has committed this many more transactions. */
  void awaitWrites(int count) {
    long committed = primary.number(HISTORY);
    await(
        "the writer goes on",
        () -> {
          load.checkAlive();
          return primary.number(HISTORY) >= committed + count;
        });
  }

  /** One statement whose batch takes several messages, and that keeps the balances in step. */
  void writeLargeBatch() {
    primary.execute("UPDATE pgbench_accounts SET filler = md5(random()::text) WHERE aid <= 5000");
  }

  /** Stops the writer, none of whose transactions may have failed, and compares every table. */
  void assertEndsEqual(Db replica) {
    pgbench.stop(load);
    Contents.of(primary, replica).awaitEqual(PATIENCE);
    // A lost or repeated change would be overwritten by a later one, and counted here.
    assertThat(replica.value("SELECT conflicts FROM pgwarren.position")).isEqualTo("{}");
  }

  /** Waits for a condition. A server that is down, or a table that is missing, means not yet. */
  static void await(String goal, Callable<Boolean> condition) {
    Awaitility.await(goal)
        .atMost(PATIENCE)
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(100))
        .ignoreExceptionsMatching(e -> e.getCause() instanceof SQLException)
        .until(condition);
  }

  private Child startLoad() {
    return pgbench.start(clients, "-R", Integer.toString(rate));
  }
}
