package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.host.Needs;
import dev.pgwarren.sandbox.host.Release;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.SQLException;
import java.util.List;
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

  @Test
  void aSwapIsRefusedAndAStaleReplicaIsReplaced() throws SQLException {
    primary.execute(ORDERS);
    replica.execute(ORDERS, "INSERT INTO orders SELECT generate_series(1, 600)");
    Launch replace = cluster.applier("standby", replica, "--replace");

    // The release's publisher knows nothing of the guard.
    Child publisher = cluster.publisher("*.*").from(Release.V0_1_0).start();
    Logs.assertStops(
        replace.start(),
        2,
        "public.orders loses 600 rows; the primary has 0",
        "are empty",
        "--yes");
    publisher.terminate();
    cluster.publish();
    primary.execute("INSERT INTO orders SELECT generate_series(1, 5)");
    Logs.assertStops(replace.start(), 2, "the primary has 5", "far smaller", primary.name());

    primary.execute("INSERT INTO orders SELECT generate_series(6, 500)");
    try (OpenTransaction writer = new OpenTransaction(replica, "INSERT INTO orders VALUES (601)")) {
      Logs.assertStops(replace.start(), 2, "other sessions are writing");
      writer.commit();
    }
    assertThat(replica.number("SELECT count(*) FROM orders")).isEqualTo(601);

    Child declined = onTerminal("n");
    assertThat(declined.awaitExit().exitCode()).isEqualTo(1);
    assertThat(declined.log())
        .contains("loses 601 rows; the primary has 500", "Continue?", "nothing was changed");
    assertThat(replica.number("SELECT count(*) FROM orders")).isEqualTo(601);

    Child applier = Cluster.streaming(replace);
    assertThat(applier.log()).contains("loses 601 rows");
    assertThat(Contents.of(primary, replica).assertEqual()).isEqualTo(500);

    // A table that the primary gets later is guarded too.
    replica.execute("CREATE TABLE later AS SELECT 1 AS id");
    primary.execute("CREATE TABLE later (id int)");
    Logs.assertStops(applier, 2, "public.later loses 1 row;");
    assertThat(replica.query("TABLE later")).containsExactly("1");
    cluster.applier("standby", replica, "--replace", "--yes").start();
    cluster.await("standby");
    assertThat(replica.query("TABLE later")).isEmpty();
  }

  @Test
  void theApplierThatWouldCloseACircleIsRefused() {
    Db third = rig.replica();
    primary.execute(ORDERS, "INSERT INTO orders VALUES (1)");
    replica.execute("CREATE TABLE notes (id int PRIMARY KEY); INSERT INTO notes VALUES (1)");
    Cluster fromSecond = new Cluster(rig, replica);
    Cluster fromThird = new Cluster(rig, third);
    List.of(cluster, fromSecond, fromThird).forEach(each -> each.publisher("*.*").start());
    Child first = cluster.apply("second", replica, "--tables", "orders");
    fromSecond.apply("third", third);
    fromSecond.await("third");
    Bank.await(
        "the third database knows the first as an origin",
        () ->
            third.number(
                    "SELECT count(*) FROM pgwarren.replica_table WHERE built::jsonb -> 'origins' <> '[]'")
                == 1);

    for (Cluster closing : List.of(fromSecond, fromThird)) {
      Logs.assertStops(
          closing.applier("first", primary, "--replace", "--yes").start(),
          1,
          "close a circle on public.orders",
          "circular_streams");
    }

    // Another table may flow the other way.
    fromSecond.apply("first", primary, "--tables", "notes");
    primary.execute("INSERT INTO orders VALUES (2)");
    assertThat(Contents.of(primary, third).awaitEqual()).isEqualTo(3);
    assertThat(first.log()).doesNotContain("circle");
  }

  private Child onTerminal(String answer) {
    return rig.start(
        Command.of(
                "sh",
                "-c",
                "echo $ANSWER | \"$SCRIPT\" -qefc '\"$LAUNCHER\" apply --name standby --replace' /dev/null")
            .env("ANSWER", answer)
            .env("SCRIPT", Needs.program("script").toString())
            .env("LAUNCHER", Launch.HOME.resolve("bin/pgwarren").toString())
            .env("PGWARREN_NO_BUILD", "1")
            .env("PGWARREN_REPLICA", replica.url())
            .env("PGWARREN_BROKER", rig.broker().url())
            .env("PGWARREN_STREAM", cluster.stream()));
  }

  private void write(String sql) {
    replica.execute("SET default_transaction_read_only = off", sql);
  }
}
