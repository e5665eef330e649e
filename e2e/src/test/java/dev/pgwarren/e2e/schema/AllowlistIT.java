package dev.pgwarren.e2e.schema;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pgwarren.e2e.cases.Progress;
import dev.pgwarren.e2e.cases.Schemas;
import dev.pgwarren.e2e.harness.Cluster;
import dev.pgwarren.e2e.harness.Rig;
import dev.pgwarren.sandbox.compare.Contents;
import dev.pgwarren.sandbox.host.Child;
import dev.pgwarren.sandbox.postgres.Db;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Tables that enter and leave the publisher's list and the replica's. */
class AllowlistIT {
  @RegisterExtension final Rig rig = new Rig();

  @Test
  void tablesComeAndGoByDdlAndByConfig() throws SQLException {
    Db primary = rig.plainPrimary();
    Db replica = rig.replica();
    primary.execute(
        """
        CREATE TABLE in_a (id int PRIMARY KEY); CREATE TABLE in_b (id int REFERENCES in_a);
        CREATE TABLE out_c (id int); CREATE TABLE later (id int);
        CREATE TABLE in_parts (id int) PARTITION BY LIST (id); CREATE TABLE part PARTITION OF in_parts DEFAULT;
        INSERT INTO in_a VALUES (1); INSERT INTO in_b VALUES (1); INSERT INTO out_c VALUES (1);
        INSERT INTO later VALUES (1); INSERT INTO in_parts VALUES (1)
        """);
    Cluster cluster = new Cluster(rig, primary);
    Child publisher = cluster.publisher("in_*").start();
    Child applier = cluster.apply("r", replica);
    Progress progress = rig.own(new Progress(primary));
    String untouched = replica.value("SELECT xmin FROM in_a");

    // The other tables flow while the new one's copy is held up.
    replica.execute("CREATE TABLE in_c (id int)");
    try (Connection holder = replica.connect()) {
      holder.createStatement().execute("BEGIN; LOCK in_c IN SHARE MODE");
      primary.execute("ALTER TABLE out_c RENAME TO in_c; ALTER TABLE in_b RENAME TO out_b");
      applier.awaitLog("copying 1 table");
      primary.execute("INSERT INTO in_parts VALUES (5)");
      Contents.of(primary, replica).tables("in_parts").awaitEqual();
      assertThat(replica.query("TABLE in_c")).isEmpty();
    }
    progress.await("r");
    primary.execute("INSERT INTO out_b VALUES (1); INSERT INTO in_c VALUES (2)");
    progress.await("r");
    Contents.of(primary, replica).tables("in_a", "in_c", "in_parts").assertEqual();
    assertThat(replica.query("TABLE in_b")).containsExactly("1");
    assertThat(replica.value("SELECT to_regclass('later')")).isEqualTo("NULL");
    awaitNoTriggers(publisher, primary, "out_b");

    publisher.terminate();
    primary.execute("INSERT INTO part VALUES (2)");
    publisher = cluster.publisher("*.*,!in_c,!part").start();
    awaitNoTriggers(publisher, primary, "in_c");
    primary.execute("DELETE FROM in_c");
    progress.await("r");
    Contents.of(primary, replica).tables("in_a", "out_b", "later").assertEqual();
    assertThat(replica.query("TABLE in_c")).containsExactly("1", "2");

    publisher.terminate();
    applier.terminate();
    primary.execute("INSERT INTO later VALUES (2); INSERT INTO in_c VALUES (3)");
    cluster.publish();
    cluster.apply("r", replica, "--tables", "!later");
    progress.await("r");
    Contents.of(primary, replica).matching(table -> !table.equals("public.later")).assertEqual();
    Schemas.assertSame(primary, replica, List.of("public"));
    assertThat(replica.query("TABLE later")).containsExactly("1");
    assertThat(replica.value("SELECT xmin FROM in_a")).isEqualTo(untouched);
  }

  private static void awaitNoTriggers(Child publisher, Db primary, String table) {
    publisher.await(
        "release " + table,
        Duration.ofMinutes(1),
        () ->
            primary
                .query(
                    "SELECT FROM pg_trigger WHERE NOT tgisinternal AND tgrelid = '"
                        + table
                        + "'::regclass")
                .isEmpty());
  }
}
