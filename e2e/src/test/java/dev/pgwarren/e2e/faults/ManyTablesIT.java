package dev.pgwarren.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Launch;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.host.Command;
import dev.pgwarren.sandbox.postgres.Db;
import dev.pgwarren.sandbox.postgres.PostgresServer;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * More tables than the replica's lock table holds are made, copied, followed, altered and compared.
 */
class ManyTablesIT {

  @RegisterExtension final Rig rig = new Rig();
  private Duration patience = Bank.PATIENCE;

  @Test
  void moreTablesThanASmallLockTableHolds() {
    PostgresServer small =
        rig.own(
            PostgresServer.builder()
                .set("max_locks_per_transaction", "10")
                .set("max_connections", "12")
                .set("max_prepared_transactions", "0")
                .start());
    follow(rig.primary(), small.createDatabase("copy"), 400, "REFERENCES hub");
  }

  @Test
  @Tag("soak")
  void tenThousandTablesUnderDefaultSettings() {
    patience = Duration.ofMinutes(30);
    follow(
        withDefaults().createDatabase("shop"), withDefaults().createDatabase("copy"), 10_000, "");
  }

  private PostgresServer withDefaults() {
    return rig.own(
        PostgresServer.builder()
            .set("max_locks_per_transaction", "64")
            .set("max_connections", "100")
            .set("max_prepared_transactions", "0")
            .start());
  }

  // PostgreSQL itself takes quadratic time to add very many foreign keys to one table.
  private void follow(Db primary, Db replica, int tables, String foreignKey) {
    String create =
        "CREATE TABLE t%1$s (id serial PRIMARY KEY, hub int " + foreignKey + ", note text UNIQUE)";
    primary.execute("CREATE TABLE hub (id int PRIMARY KEY, n int); INSERT INTO hub VALUES (1)");
    each(primary, tables, create + "; INSERT INTO t%1$s (hub) VALUES (1)");
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = publish(cluster);
    Child applier = cluster.applier("standby", replica).start();
    applier.awaitLog("is streaming", patience);
    assertThat(applier.log()).contains("preparing the replica's tables");

    // Many batches, which one replay would join.
    applier.terminate();
    each(primary, tables, "INSERT INTO t%1$s (hub) VALUES (1)");
    applier = cluster.applier("standby", replica).start();
    await(cluster);

    // One batch of many transactions, and a crash between two of its stages.
    publisher.terminate();
    applier.terminate();
    each(
        primary,
        tables,
        "ALTER TABLE t%1$s ADD n int DEFAULT 7; INSERT INTO t%1$s (hub, n) VALUES (1, %1$s)");
    // The first and the last table in the order of stages, which is that of their ids as text.
    String byId = "SELECT relname FROM pg_class WHERE relname ~ '^t[0-9]+$' ORDER BY oid::text";
    String first = primary.value(byId + " LIMIT 1");
    String last = primary.value(byId + " DESC LIMIT 1");
    primary.execute(
        "BEGIN; UPDATE %s SET note = 'both' WHERE id = 1; UPDATE %s SET note = 'both' WHERE id = 1; COMMIT"
            .formatted(first, last));
    publisher = publish(cluster);
    applier =
        cluster
            .applier("standby", replica)
            .javaOpts("-Dpgwarren.pause-at=applier.after-stage:2")
            .start();
    applier.awaitLog("paused at", patience);
    assertThat(applier.log()).contains("more tables than the replica can lock");
    String both = "SELECT count(*) FROM %s WHERE note = 'both'";
    assertThat(replica.value(both.formatted(last))).isEqualTo(replica.value(both.formatted(first)));
    applier.kill();
    applier = cluster.applier("standby", replica).start();
    await(cluster);

    // Transactions that all share a table cannot be kept apart, and must not stop the replica.
    publisher.terminate();
    each(primary, tables, "UPDATE t%1$s SET n = 0 WHERE id = 1; UPDATE hub SET n = %1$s");
    publish(cluster);
    await(cluster);
    assertThat(applier.log()).contains("readers may see a part of one");

    JsonNode verified = Cluster.json(succeed(cluster.command("verify", "--json")));
    assertThat(verified.findValues("table")).hasSize(tables + 1);
    assertThat(verified.findValues("rows").stream().mapToLong(JsonNode::asLong).sum())
        .isEqualTo(3L * tables + 1);
    assertThat(applier.log()).doesNotContain("copying", "retrying", "ERROR");
    for (String count :
        List.of(
            "SELECT contype, convalidated, count(*) FROM pg_constraint WHERE connamespace = 'public'::regnamespace AND contype <> 'n' GROUP BY 1, 2 ORDER BY 1, 2",
            "SELECT last_value FROM t1_id_seq UNION ALL SELECT last_value FROM t"
                + tables
                + "_id_seq")) {
      assertThat(replica.query(count)).isEqualTo(primary.query(count));
    }
    assertThat(replica.value("SELECT conflicts FROM pgwarren.position")).isEqualTo("{}");
  }

  private Child publish(Cluster cluster) {
    Child publisher = cluster.publisher("*.*").start();
    publisher.awaitLog("publishing stream", patience);
    return publisher;
  }

  private void await(Cluster cluster) {
    succeed(cluster.command("wait", "--timeout", patience.toSeconds() + "s"));
  }

  private Command.Result succeed(Launch command) {
    Command.Result result = command.start().awaitExit(patience);
    assertThat(result.exitCode()).as(result.stderr()).isZero();
    return result;
  }

  // A transaction for each table, and a session for each 250: at each DDL statement, PostgreSQL
  // goes through the trigger plans of every table that the session has written.
  private static void each(Db db, int tables, String format) {
    for (int first = 1; first <= tables; first += 250) {
      db.execute(
          "DO $$ BEGIN FOR i IN %d..%d LOOP EXECUTE format('%s', i); COMMIT; END LOOP; END $$"
              .formatted(first, Math.min(tables, first + 249), format));
    }
  }
}
