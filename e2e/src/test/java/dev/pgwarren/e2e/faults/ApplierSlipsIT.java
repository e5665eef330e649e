package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An applier that is started by mistake destroys nothing, and leaves nothing in the way. */
class ApplierSlipsIT {
  private static final String ORDERS = "CREATE TABLE orders (id serial PRIMARY KEY)";

  @RegisterExtension final Rig rig = new Rig();
  private final Db primary = rig.primary();
  private final Db replica = rig.replica();
  private final Cluster cluster = new Cluster(rig, primary);

  @Test
  void aGuardedReplicaFollowsAndAnUninstalledStreamIsForgotten() {
    primary.execute(ORDERS, "INSERT INTO orders VALUES (1)");
    // As on a server before version 15, where the role cannot be granted the setting.
    replica.execute(
        "ALTER DATABASE " + replica.name() + " SET session_replication_role = replica",
        "ALTER DATABASE " + replica.name() + " SET default_transaction_read_only = on");
    cluster.publish();
    Child applier = cluster.apply("standby", replica);
    primary.execute("INSERT INTO orders VALUES (2)");
    assertThat(Contents.of(primary, replica).awaitEqual()).isEqualTo(2);
    applier.terminate();

    write("INSERT INTO pgwarren.position (stream, history) VALUES ('other', 'h')");
    write("CREATE TABLE records AS TABLE pgwarren.replica_table");
    Command.Result removed =
        rig.pgwarren("uninstall", "--replica", replica.url(), "--stream", cluster.stream(), "--yes")
            .run();
    assertThat(removed.exitCode()).as(removed.stderr()).isZero();
    for (String table : new String[] {"replica_table", "replica_definition", "replica_sequence"}) {
      assertThat(replica.query("TABLE pgwarren." + table)).isEmpty();
    }

    // These are the records that version 0.1.0 left behind.
    write("INSERT INTO pgwarren.replica_table TABLE records; INSERT INTO orders VALUES (9)");
    Logs.assertStops(
        cluster.applier("second", replica).start(), 1, "already has rows in public.orders");
    assertThat(replica.number("SELECT count(*) FROM orders")).isEqualTo(3);

    // The refused one is no replica, and so holds up no wait.
    cluster.report("forget", "--name", "standby", "--yes");
    cluster.apply("third", rig.replica());
    cluster.report("wait", "--timeout", "30s");
    assertThat(cluster.report("status").path("replicas").findValuesAsText("name"))
        .containsExactly("third");
  }

  private void write(String sql) {
    replica.execute("SET default_transaction_read_only = off", sql);
  }
}
