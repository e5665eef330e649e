package dev.pgwarren.e2e.verify;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.publisher.admin.PrimaryStatus;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.other.AnyDb;
import dev.pgwarren.sandbox.postgres.Db;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A {@code where} that looks up another table stays true when that table changes. */
class RuleLookUpIT {
  private static final String RULE =
      "rules: {orders: {where: 'country IN (SELECT code FROM market)'}}, on-conflict: stop";

  @RegisterExtension final Rig rig = new Rig();

  private final Db primary = rig.primary();
  private final Cluster cluster = new Cluster(rig, primary);

  @BeforeEach
  void fill() {
    primary.execute(
        """
        CREATE TABLE market (code text PRIMARY KEY); CREATE TABLE orders (id int PRIMARY KEY, country text, n int);
        INSERT INTO market VALUES ('DE'); INSERT INTO orders VALUES (1, 'DE', 0), (2, 'FR', 0), (3, 'FR', 0), (4, 'IT', 0)
        """);
  }

  @Test
  void theFilteredTableFollowsWithVerifyingTurnedOff() throws SQLException {
    cluster.publish();
    List<AnyDb> replicas = List.of(AnyDb.of(rig.replica()), AnyDb.sqlite());
    List<Child> appliers =
        replicas.stream().map(db -> Cluster.streaming(applier(db, "0").forked())).toList();
    replicas.forEach(db -> awaitOrders(db, "1|0"));

    // The update meets no row, and that is no conflict.
    primary.execute("INSERT INTO market VALUES ('FR'); UPDATE orders SET n = 1 WHERE id = 2");
    replicas.forEach(db -> awaitOrders(db, "1|0", "2|1", "3|0"));

    // The need for a pass outlasts a crash.
    primary.execute("TRUNCATE market; INSERT INTO market VALUES ('IT')");
    for (int i = 0; i < replicas.size(); i++) {
      cluster.await(replicas.get(i).name());
      appliers.get(i).kill();
      applier(replicas.get(i), "0").start();
    }
    for (AnyDb db : replicas) {
      awaitOrders(db, "4|0");
      PrimaryStatus.ReplicaStatus status = new Findings(primary, db.name()).now();
      assertThat(status.differences()).isEmpty();
      assertThat(status.conflictCount()).isZero();
    }
  }

  @ParameterizedTest
  @EnumSource(Release.class)
  void anOlderPublisherServesThatAndNothingThatItCannotPace(Release release) {
    cluster.publisher("*.*").from(release).start().awaitLog("publishing stream");
    AnyDb replica = AnyDb.of(rig.replica());
    Child applier = applier(replica, "1s").start();
    applier.awaitLog("verify-every waits for its upgrade");
    primary.execute("UPDATE market SET code = 'FR'");
    awaitOrders(replica, "2|0", "3|0");
    assertThat(applier.log()).doesNotContain("ERROR", "from the primary", "cannot verify");
  }

  private Launch applier(AnyDb db, String every) {
    Path config = rig.file(db.name(), "replicas: {%s: {%s}}".formatted(db.name(), RULE));
    return cluster.applier(db.name(), db.url(), "-c", config.toString(), "--verify-every", every);
  }

  private static void awaitOrders(AnyDb db, String... rows) {
    await()
        .atMost(Duration.ofMinutes(2))
        .pollInterval(Duration.ofMillis(300))
        .until(() -> db.query("SELECT id, n FROM orders ORDER BY id"), List.of(rows)::equals);
  }
}
