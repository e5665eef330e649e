package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** SIGKILL at each named point, with a writer running. */
class KillIT {
  @RegisterExtension final Rig rig = new Rig();

  private final Cluster cluster = new Cluster(rig, rig.primary());
  private final Db replica = rig.replica();
  private final Bank bank = new Bank(rig, cluster.primary());

  @Test
  void aCopyKeepsTheTablesThatItFinished() {
    // Each of these takes several messages. The largest tables go first.
    for (String table : List.of("second", "third", "fourth")) {
      cluster
          .primary()
          .execute(
              "CREATE TABLE %s AS SELECT g AS id, repeat('x', 1000) AS v FROM generate_series(1, 2000) g"
                  .formatted(table));
    }
    Child publisher = publishUntil("publisher.mid-copy");
    Child first = applyUntil("applier.after-table:3");
    killAtItsPoint(publisher);
    cluster.publish();
    killAtItsPoint(first);
    Child second = applyUntil("applier.mid-copy");
    killAtItsPoint(second);
    Child third = cluster.apply("standby", replica);

    bank.awaitFlow(replica);
    bank.assertEndsEqual(replica);
    assertThat(Logs.copied(first)).hasSize(3);
    assertThat(Stream.of(first, second, third).map(Logs::copied).flatMap(List::stream))
        .hasSize(7)
        .doesNotHaveDuplicates();
  }

  @Test
  void aBatchIsAppliedOnceWhereverItsProcessesDie() {
    Child publisher = publishUntil("publisher.mid-batch");
    Child applier = Cluster.streaming(cluster.applier("standby", replica).forked());
    BalanceWatch balances = rig.own(new BalanceWatch(replica));

    bank.writeLargeBatch();
    killAtItsPoint(publisher);
    killAtItsPoint(publishUntil("publisher.after-cut:3"));
    cluster.publish();
    bank.awaitFlow(replica);
    applier.kill();
    assertThat(Logs.copied(applier)).hasSize(4);

    bank.writeLargeBatch();
    for (String point : List.of("mid-batch", "before-commit", "after-commit")) {
      long before = position();
      Child doomed = applyUntil("applier." + point);
      killAtItsPoint(doomed);
      assertThat(Logs.copied(doomed)).isEmpty();
      if (!point.equals("mid-batch")) {
        assertThat(position() > before)
            .as("the position moved by %s", point)
            .isEqualTo(point.equals("after-commit"));
      }
    }
    Child last = cluster.apply("standby", replica);

    bank.awaitFlow(replica);
    bank.assertEndsEqual(replica);
    balances.assertAlwaysAgreed();
    assertThat(Logs.copied(last)).isEmpty();
  }

  private long position() {
    return replica.number("SELECT batch FROM pgwarren.position");
  }

  private Child publishUntil(String point) {
    return cluster.publisher("*.*").javaOpts("-Dpgwarren.pause-at=" + point).start();
  }

  private Child applyUntil(String point) {
    return cluster
        .applier("standby", replica, "--copy-workers", "1")
        .javaOpts("-Dpgwarren.pause-at=" + point)
        .start();
  }

  private static void killAtItsPoint(Child process) {
    process.awaitLog("paused at");
    process.kill();
  }
}
